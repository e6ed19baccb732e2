// Package output writes standard output as the SAT Competition defines it:
// nothing but c, s and v lines.
package output

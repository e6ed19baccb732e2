// Package memguard keeps a host's solvers inside their memory budget.
//
// A [Meter] finds the budget: the tightest of the user's limit, the cgroups, Slurm
// and the host's RAM, less what other programs use and what is due to other Shoal
// processes. A [Policy] decides from samples of that how many threads each node
// runs. It does no I/O and reads no clock.
package memguard

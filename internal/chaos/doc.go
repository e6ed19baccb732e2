// Package chaos holds the test that "make chaos" runs: solves across containers on a
// private network, while hosts, the leader and brokers are killed, frozen and cut off.
// It needs Docker, and the build tag chaos.
package chaos

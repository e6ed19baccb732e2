package checkpoint

import "time"

const (
	defaultPeriod = time.Minute
	// restPerSave stretches the default period to this many times what a save cost.
	restPerSave    = 100
	costPerLiteral = 60 * time.Nanosecond
)

// LikelyCost stands in for the cost of a save until the first.
func LikelyCost(literals int) time.Duration { return time.Duration(literals) * costPerLiteral }

// Rest is the time until the next save: the user's period, unless that is 0.
func Rest(period, cost time.Duration) time.Duration {
	if period > 0 {
		return period
	}
	return max(defaultPeriod, restPerSave*cost)
}

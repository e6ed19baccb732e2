package clausal

// promiseFactor is how much faster work goes on once it looks as if it will pay.
const promiseFactor = 32

// Meter counts work in ticks of about the engine's length. Limits count ticks alone, so
// pauses never change a result.
type Meter struct {
	// Pause is called when the allowance is used up, and returns the next one.
	Pause func() int64
	// Eager makes every step count as promising.
	Eager bool

	allowance, ticks, limit int64
	promising               bool
}

// Spend may pause.
func (m *Meter) Spend(ticks int) {
	m.ticks += int64(ticks)
	cost := int64(ticks)
	if !m.promising && !m.Eager {
		cost *= promiseFactor
	}
	for m.allowance -= cost; m.allowance < 0 && m.Pause != nil; {
		m.allowance += m.Pause() * promiseFactor
	}
}

// Begin starts a step that may take this many ticks. One that is promising gets more of
// the thread's time.
func (m *Meter) Begin(ticks int64, promising bool) { m.limit, m.promising = m.ticks+ticks, promising }

// Ticks is all that was spent.
func (m *Meter) Ticks() int64 { return m.ticks }

// Exhausted reports whether the step has to end.
func (m *Meter) Exhausted() bool { return m.ticks > m.limit }

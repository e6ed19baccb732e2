package agent

import "slices"

// appendWords is about the most literals of one command.
const appendWords = 1 << 20

// Append adds clauses, each ended by 0, to an incremental agent's formula. It abandons the query.
func (a *Agent) Append(literals []int32) error {
	for len(literals) > 0 {
		end := min(appendWords, len(literals)) - 1
		end += max(slices.Index(literals[end:], 0), 0) + 1
		for _, s := range a.supervisors {
			if err := s.Append(literals[:end]); err != nil {
				return err
			}
		}
		literals = literals[end:]
	}
	return nil
}

// Ask starts a query, and drops any answer to an earlier one.
func (a *Agent) Ask(assumptions []int32) error {
	a.asking.Lock()
	defer a.asking.Unlock()
	select {
	case <-a.answers:
	default:
	}
	a.queries++
	a.answered.Store(false)
	for _, s := range a.supervisors {
		if err := s.Solve(assumptions); err != nil {
			return err
		}
		s.Resume()
	}
	return nil
}

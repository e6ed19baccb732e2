package memguard

// Need is what is known of the memory that a thread takes on one formula.
type Need struct {
	// estimate stands in for observed until a thread has settled.
	estimate, observed int64
	settled            bool
	// floor is the most resident memory that a node has had for each thread.
	floor int64
}

// NewNeed takes an estimate of the bytes that one engine holds.
func NewNeed(estimate int64) Need { return Need{estimate: estimate} }

// Learn corrects the need by what the threads of a node on that formula have used.
func (n Need) Learn(node Node) Need {
	n.observed, n.settled = max(n.observed, node.ThreadPeak), n.settled || node.Settled
	// What a thread that has just ended used may not be free yet.
	if node.Threads > 0 && node.Refused+node.Killed == 0 {
		n.floor = max(n.floor, (node.Resident-ProcessOverhead)/int64(node.Threads))
	}
	return n
}

// bytes is the memory to plan for a thread.
func (n Need) bytes() int64 {
	engine := n.observed
	if !n.settled {
		engine = max(engine, n.estimate)
	}
	return max(engine+threadOverhead, n.floor)
}

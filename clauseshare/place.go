package clauseshare

import "math/bits"

// Place is a node's position in its job's binary tree. The root has index 0, and
// the children of i are 2i+1 and 2i+2.
type Place struct {
	Index, Size int
	// Term must change whenever another Node becomes the root.
	Term uint64
}

func (p Place) isRoot() bool { return p.Index == 0 }

func (p Place) parent() int { return (p.Index - 1) / 2 }

func (p Place) firstChild() int { return 2*p.Index + 1 }

func (p Place) children() int { return min(max(p.Size-p.firstChild(), 0), 2) }

// levels is the height of the subtree under a node, counting the node.
func (p Place) levels(index int) int { return bits.Len(uint(p.Size / (index + 1))) }

// Package unitset is a set of literals: a bit set whose pages appear on demand,
// so that a few high variables cost little.
package unitset

const pageBits = 1 << 15

// Set is empty when zero.
type Set struct {
	pages []*[pageBits / 64]uint64
}

func position(literal int32) (page, word int, mask uint64) {
	bit := int(uint32(literal<<1) ^ uint32(literal>>31))
	return bit / pageBits, bit % pageBits / 64, 1 << (bit % 64)
}

// Has reports whether the literal is in the set.
func (s *Set) Has(literal int32) bool {
	page, word, mask := position(literal)
	return page < len(s.pages) && s.pages[page] != nil && s.pages[page][word]&mask != 0
}

// Add inserts the literal and reports whether it was new.
func (s *Set) Add(literal int32) bool {
	page, word, mask := position(literal)
	for page >= len(s.pages) {
		s.pages = append(s.pages, nil)
	}
	if s.pages[page] == nil {
		s.pages[page] = new([pageBits / 64]uint64)
	}
	isNew := s.pages[page][word]&mask == 0
	s.pages[page][word] |= mask
	return isNew
}

package cdcl

import (
	"math/bits"

	"github.com/shoalsat/shoal/internal/mem"
)

// bitset is a set of small positive numbers that finds its neighbours quickly:
// a second level has a bit for each word that is not empty. It serves both as a
// priority queue and as a way to sort without comparing.
type bitset struct {
	words   []uint64
	summary []uint64
}

// reset makes the set empty, with room for numbers below limit.
func (b *bitset) reset(pool *mem.Pool, limit int) {
	b.words = mem.Resize(pool, b.words[:0], limit/64+1)
	b.summary = mem.Resize(pool, b.summary[:0], limit/4096+1)
}

func (b *bitset) add(n uint32) {
	*mem.At(b.words, n>>6) |= 1 << (n & 63)
	*mem.At(b.summary, n>>12) |= 1 << (n >> 6 & 63)
}

func (b *bitset) remove(n uint32) {
	word := mem.At(b.words, n>>6)
	*word &^= 1 << (n & 63)
	*mem.At(b.summary, n>>12) &^= uint64(bit(*word == 0)) << (n >> 6 & 63)
}

// highest returns the largest member, which must not exceed bound, or 0.
func (b *bitset) highest(bound uint32) uint32 {
	for group := int(bound >> 12); group >= 0; group-- {
		if summary := *mem.At(b.summary, group); summary != 0 {
			word := group<<6 + bits.Len64(summary) - 1
			return uint32(word<<6 + bits.Len64(*mem.At(b.words, word)) - 1)
		}
	}
	return 0
}

// drain writes the members, all within low and high, to sorted in ascending
// order, and empties the set.
func (b *bitset) drain(low, high uint32, sorted []uint32) {
	n := 0
	for group := low >> 12; group <= high>>12; group++ {
		summary := mem.At(b.summary, group)
		for rest := *summary; rest != 0; rest &= rest - 1 {
			index := group<<6 + uint32(bits.TrailingZeros64(rest))
			word := mem.At(b.words, index)
			for members := *word; members != 0; members &= members - 1 {
				*mem.At(sorted, n) = index<<6 + uint32(bits.TrailingZeros64(members))
				n++
			}
			*word = 0
		}
		*summary = 0
	}
}

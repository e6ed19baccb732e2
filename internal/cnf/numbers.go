package cnf

import (
	"encoding/binary"
	"math/bits"
)

// numberWindow covers a sign, nine digits and a line end of two bytes.
const numberWindow = 16

// leastWithDigits is the smallest number of each length without a leading zero.
var leastWithDigits = [16]uint32{0, 0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8}

// takeNumbers stores ordinary literals until anything else comes up.
func (p *parser) takeNumbers() {
	out := p.store.room()
	used, stored, lines := scanNumbers(p.text, out, uint32(p.quietVariables))
	p.store.advance(stored)
	p.tally(out[:stored])
	p.line += lines
	for i := used - 1; i >= 0; i-- {
		if b := p.text[i]; b != ' ' && b != '\t' {
			p.lineStart = isLineEnd(b)
			break
		}
	}
	p.text = p.text[used:]
}

// tally counts stored literals. It is a pass of its own, over memory still in
// the cache, so that scanNumbers keeps its state in registers.
func (p *parser) tally(literals []int32) {
	if len(literals) == 0 {
		return
	}
	clauses, lowest, highest := 0, int32(0), int32(0)
	for _, literal := range literals {
		clauses += oneIf(literal == 0)
		lowest, highest = min(lowest, literal), max(highest, literal)
	}
	p.clauses += clauses
	p.variables = max(p.variables, int(highest), int(-lowest))
}

// scanNumbers converts blanks, line ends and literals of variables up to bound,
// and stops before any other word or near the end of text or out. It converts
// eight digits at a time, with no branch on a literal's sign or length.
func scanNumbers(text []byte, out []int32, bound uint32) (used, stored, lines int) {
	for used+numberWindow <= len(text) && stored < len(out) {
		window := (*[numberWindow]byte)(text[used : used+numberWindow])
		sign := oneIf(window[0] == '-')
		digits := binary.LittleEndian.Uint64(window[sign&1:]) ^ 0x3030303030303030
		others := (digits + 0x7676767676767676 | digits) & 0x8080808080808080
		count := bits.TrailingZeros64(others) >> 3
		length := sign + count
		if count > 0 {
			value := eightDigits(digits << ((64 - 8*count) & 63))
			if ninth := window[length&15] - '0'; ninth <= 9 {
				value, count, length = 10*value+uint32(ninth), 9, length+1
			}
			if value > bound || value < max(leastWithDigits[count&15], uint32(sign)) {
				break
			}
			out[stored] = (int32(value) ^ int32(-sign)) + int32(sign)
		} else if sign == 1 {
			break
		}
		after := window[length&15]
		if after > ' ' || uint64(1<<' '|1<<'\n'|1<<'\t'|1<<'\r')>>(after&63)&1 == 0 {
			break
		}
		if after == '\r' {
			length += oneIf(window[(length+1)&15] == '\n')
			lines++
		}
		lines += oneIf(after == '\n')
		stored += oneIf(count > 0)
		used += length + 1
	}
	return used, stored, lines
}

// eightDigits converts one decimal digit a byte, the lowest byte first.
func eightDigits(digits uint64) uint32 {
	digits = digits * (10<<8 + 1) >> 8 & 0x00ff00ff00ff00ff
	digits = digits * (100<<16 + 1) >> 16 & 0x0000ffff0000ffff
	return uint32(digits * (10000<<32 + 1) >> 32)
}

// oneIf compiles without a branch.
func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

package portfolio

import (
	"errors"
	"fmt"
	"maps"
	"slices"
)

// Members say how to run outside solvers on this host. The zero value has none.
type Members struct{ byName map[string]member }

// member is a [member.NAME] table.
type member struct {
	Library string   `toml:"library"`
	Command []string `toml:"command"`
}

// Members returns those that the portfolio defines. They name programs, so never take them
// from a portfolio that came from elsewhere.
func (p *Portfolio) Members() Members { return p.members }

// with lets the given tables replace those of the same name.
func (m Members) with(tables map[string]member) (Members, error) {
	for _, name := range slices.Sorted(maps.Keys(tables)) {
		if err := tables[name].validate(name); err != nil {
			return m, fmt.Errorf("member %q: %w", name, err)
		}
	}
	merged := map[string]member{}
	maps.Copy(merged, m.byName)
	maps.Copy(merged, tables)
	return Members{merged}, nil
}

func (m member) validate(name string) error {
	switch {
	case !validName.MatchString(name):
		return errors.New("its name must be made of letters, digits and . _ + -")
	case (m.Library == "") == (len(m.Command) == 0 || m.Command[0] == ""):
		return errors.New(`it needs either library = "FILE" or command = ["PROGRAM", "ARGUMENT"]`)
	}
	return nil
}

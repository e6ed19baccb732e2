package configs

import (
	"embed"
	"strings"
)

const extension = ".toml"

//go:embed *.toml
var files embed.FS

// Preset returns the text of the preset with this name, if there is one.
func Preset(name string) (text []byte, ok bool) {
	text, err := files.ReadFile(name + extension)
	return text, err == nil
}

// Presets returns the names of all presets in alphabetical order.
func Presets() []string {
	entries, _ := files.ReadDir(".") // An embedded root always exists.
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = strings.TrimSuffix(entry.Name(), extension)
	}
	return names
}

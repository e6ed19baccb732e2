package web

import (
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"io"
	"net/http"
	"strings"
)

//go:embed assets
var assets embed.FS

// page is the dashboard in one piece, since a browser cannot send the token for its parts.
type page struct{ html, policy string }

func newPage() page {
	read := func(names ...string) (text string) {
		for _, name := range names {
			data, _ := assets.ReadFile("assets/" + name) // It is embedded.
			text += string(data)
		}
		return text
	}
	source := func(text string) string {
		sum := sha256.Sum256([]byte(text))
		return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
	}
	style, script := read("style.css"), read("format.js", "charts.js", "views.js", "main.js")
	return page{
		html: strings.NewReplacer("<style></style>", "<style>"+style+"</style>", `<script type="module"></script>`, `<script type="module">`+script+"</script>").Replace(read("index.html")),
		policy: "default-src 'none'; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; " +
			"require-trusted-types-for 'script'; style-src " + source(style) + "; script-src " + source(script),
	}
}

func (p page) serve(w http.ResponseWriter, status int) {
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Security-Policy", p.policy)
	w.WriteHeader(status)
	_, _ = io.WriteString(w, p.html) // The client has gone.
}

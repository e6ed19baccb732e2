// Package manual writes a tree of commands as one man page, so that it says what --help says.
package manual

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// Term is an entry of a list.
type Term struct{ Name, Meaning string }

// Page is what the commands do not know themselves.
type Page struct {
	Summary     string
	Environment []Term
	SeeAlso     string
}

// Roff returns the page of a command and its subcommands.
func (p Page) Roff(root *cobra.Command) string {
	var w writer
	name := root.Name()
	fmt.Fprintf(&w, ".TH %s 1 \"\" \"%s %s\"\n.nh\n.ad l\n", strings.ToUpper(name), name, root.Version)
	w.text(".SH NAME", name+" - "+p.Summary)
	var commands []*cobra.Command
	synopsis := root.UseLine()
	for _, command := range root.Commands() {
		if command.IsAvailableCommand() {
			commands, synopsis = append(commands, command), synopsis+"\n"+command.UseLine()
		}
	}
	w.verbatim(".SH SYNOPSIS", synopsis)
	w.paragraphs(".SH DESCRIPTION", root.Long)
	w.flags(".SH OPTIONS", root)
	w.verbatim(".SH EXAMPLES", root.Example)
	w.WriteString(".SH COMMANDS\n")
	for _, command := range commands {
		if w.paragraphs(".SS "+escape(command.UseLine()), command.Short+"."); command.Long == root.Long {
			continue // The root's default command is described above.
		}
		w.paragraphs(".PP", command.Long)
		w.flags(".PP", command)
		w.verbatim(".PP", command.Example)
	}
	w.WriteString(".SH ENVIRONMENT\n")
	for _, term := range p.Environment {
		w.term(term)
	}
	w.paragraphs(".SH SEE ALSO", p.SeeAlso)
	return w.String()
}

type writer struct{ strings.Builder }

var escapes = strings.NewReplacer(`\`, `\e`, "-", `\-`, `"`, `\(dq`, "'", `\(aq`)

// escape keeps a line that starts with a dot or a quote from being read as a request.
func escape(line string) string {
	return `\&` + escapes.Replace(strings.TrimSpace(line))
}

func (w *writer) text(request, text string) {
	fmt.Fprintln(w, request)
	for line := range strings.Lines(text) {
		fmt.Fprintln(w, escape(line))
	}
}

func (w *writer) paragraphs(request, text string) {
	for paragraph := range strings.SplitSeq(text, "\n\n") {
		if strings.HasPrefix(paragraph, " ") {
			w.verbatim(request, paragraph)
		} else if paragraph != "" {
			w.text(request, paragraph)
		}
		request = ".PP"
	}
}

func (w *writer) verbatim(request, text string) {
	if text != "" {
		w.text(request+"\n.nf", text)
		w.WriteString(".fi\n")
	}
}

func (w *writer) term(term Term) { w.text(".TP\n.B "+escape(term.Name), term.Meaning) }

func (w *writer) flags(request string, command *cobra.Command) {
	fmt.Fprintln(w, request)
	command.Flags().VisitAll(func(flag *pflag.Flag) {
		value, meaning := pflag.UnquoteUsage(flag)
		name := "--" + flag.Name + " " + value
		if flag.Shorthand != "" {
			name = "-" + flag.Shorthand + ", " + name
		}
		if !flag.Hidden {
			w.term(Term{name, meaning})
		}
	})
}

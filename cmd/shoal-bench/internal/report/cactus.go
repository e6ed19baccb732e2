package report

import (
	"cmp"
	"fmt"
	"html"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/shoalsat/shoal/cmd/shoal-bench/internal/results"
)

// The plot area and the legend, in pixels.
const (
	plotLeft, plotRight = 70.0, 670.0
	plotTop, plotBottom = 50.0, 430.0
	legendLeft          = plotRight + 24
	legendRowHeight     = 22.0
	characterWidth      = 9.0
)

// Okabe and Ito's colours stay distinct for colour-blind readers.
var (
	colours = []string{"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"}
	dashes  = []string{"none", "7 4", "2 3"}
)

type point struct{ solved, seconds float64 }

type plot struct {
	strings.Builder
	extent point
}

// Cactus returns an SVG image of how much time per instance each solver needs
// to solve a given number of instances.
func (r *Report) Cactus() string {
	p := &plot{extent: point{float64(max(len(r.instances), 1)), max(r.limit, clockResolution)}}
	labels, longest := make([]string, len(r.solvers)), 0
	for i, solver := range r.solvers {
		labels[i] = fmt.Sprintf("%s (%s)", solver, formatCount(r.score(solver, r.instances).solved))
		longest = max(longest, utf8.RuneCountInString(results.Printable(labels[i])))
	}
	width := legendLeft + 44 + characterWidth*float64(longest)
	height := max(plotBottom+60, plotTop+legendRowHeight*float64(len(labels)+1))
	fmt.Fprintf(p, `<svg xmlns="http://www.w3.org/2000/svg" width="%g" height="%g" viewBox="0 0 %[1]g %[2]g" font-family="sans-serif" font-size="13">`+"\n", width, height)
	fmt.Fprintln(p, `<rect width="100%" height="100%" fill="white"/>`)
	p.text(plotLeft, 28, `font-size="16"`, fmt.Sprintf("Solved within %g s, of %d instances", r.limit, len(r.instances)))
	p.axes()
	for i, solver := range r.solvers {
		style := fmt.Sprintf(`fill="none" stroke-width="2" stroke="%s" stroke-dasharray="%s"`,
			colours[i%len(colours)], dashes[i/len(colours)%len(dashes)])
		p.curve(r.curve(solver), style)
		y := plotTop + 10 + legendRowHeight*float64(i)
		fmt.Fprintf(p, `<path d="M%g %gh26" %s/>`+"\n", legendLeft, y, style)
		p.text(legendLeft+34, y+4, "", labels[i])
	}
	fmt.Fprintln(p, "</svg>")
	return p.String()
}

// curve has a point for each solved run, fastest first.
func (r *Report) curve(solver string) []point {
	points := []point{{}}
	for _, instance := range r.instances {
		for _, run := range instance.runs[solver] {
			if run.Outcome.Solved() {
				points = append(points, point{1 / float64(len(instance.runs[solver])), run.Wall})
			}
		}
	}
	slices.SortStableFunc(points, func(a, b point) int { return cmp.Compare(a.seconds, b.seconds) })
	for i := 1; i < len(points); i++ {
		points[i].solved += points[i-1].solved
	}
	return points
}

func (p *plot) position(at point) (x, y float64) {
	return plotLeft + (plotRight-plotLeft)*at.solved/p.extent.solved,
		plotBottom - (plotBottom-plotTop)*at.seconds/p.extent.seconds
}

func (p *plot) curve(points []point, style string) {
	var x, y float64
	coordinates := make([]string, len(points))
	for i, at := range points {
		x, y = p.position(at)
		coordinates[i] = fmt.Sprintf("%.1f,%.1f", x, y)
	}
	fmt.Fprintf(p, `<polyline points="%s" stroke-linejoin="round" %s/>`+"\n", strings.Join(coordinates, " "), style)
	fmt.Fprintf(p, `<circle cx="%.1f" cy="%.1f" r="3" %s/>`+"\n", x, y, style)
}

func (p *plot) axes() {
	for _, solved := range ticks(p.extent.solved, 1) {
		x, _ := p.position(point{solved: solved})
		fmt.Fprintf(p, `<path d="M%.1f %gV%g" stroke="#e4e4e4"/>`+"\n", x, plotTop, plotBottom)
		p.text(x, plotBottom+20, `text-anchor="middle"`, fmt.Sprintf("%.6g", solved))
	}
	for _, seconds := range ticks(p.extent.seconds, clockResolution) {
		_, y := p.position(point{seconds: seconds})
		fmt.Fprintf(p, `<path d="M%g %.1fH%g" stroke="#e4e4e4"/>`+"\n", plotLeft, y, plotRight)
		p.text(plotLeft-8, y+4, `text-anchor="end"`, fmt.Sprintf("%.6g", seconds))
	}
	fmt.Fprintf(p, `<path d="M%g %gV%gH%g" fill="none" stroke="#444"/>`+"\n", plotLeft, plotTop, plotBottom, plotRight)
	p.text((plotLeft+plotRight)/2, plotBottom+44, `text-anchor="middle"`, "instances solved")
	p.text(-(plotTop+plotBottom)/2, 22, `text-anchor="middle" transform="rotate(-90)"`, "wall time per instance (s)")
}

func (p *plot) text(x, y float64, attributes, content string) {
	fmt.Fprintf(p, `<text x="%.1f" y="%.1f" %s>%s</text>`+"\n", x, y, attributes, html.EscapeString(results.Printable(content)))
}

// ticks returns round numbers from 0 up to extent, in at most ten steps.
func ticks(extent, smallestStep float64) []float64 {
	magnitude := max(math.Pow(10, math.Floor(math.Log10(extent/10))), smallestStep)
	var step float64
	for _, factor := range []float64{1, 2, 5, 10} {
		if step = factor * magnitude; extent/step <= 10 {
			break
		}
	}
	values := make([]float64, int(extent/step+1e-9)+1)
	for i := range values {
		values[i] = float64(i) * step
	}
	return values
}

// Package plot draws the results of sweeps, with gonum's plot package.
//
// Each column that is asked for becomes a curve. If the results have the columns
// NAME_low and NAME_high, its points get confidence bars, and NAME_theory is drawn
// dashed beside it. A point with lost blocks or too much transmit power gets a ring.
// The package computes no statistics: all come from the results.
package plot

import (
	"bytes"
	"cmp"
	"fmt"
	"image/color"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"

	"github.com/iqloop/iqloop/internal/sweep"
)

// Options says what to draw. An empty field is chosen from the data.
type Options struct {
	X     string
	Y     []string
	Title string
	// Warn, if it is not nil, is told of points that are left out or marked.
	Warn func(string)
}

// File is results under the name that the legend gives them.
type File struct {
	Label string
	*sweep.Results
}

// Okabe and Ito's colours, which stay apart for the colour-blind.
var palette = []color.NRGBA{
	{R: 0, G: 114, B: 178, A: 255},
	{R: 213, G: 94, B: 0, A: 255},
	{R: 0, G: 158, B: 115, A: 255},
	{R: 204, G: 121, B: 167, A: 255},
	{R: 230, G: 159, B: 0, A: 255},
	{R: 86, G: 180, B: 233, A: 255},
	{R: 0, G: 0, B: 0, A: 255},
}

var titles = map[string]string{"bler": "block error rate", "ber": "bit error rate", "snr_db": "SNR (dB)"}

// Draw returns the picture in a format: svg or png. It needs at least one file.
// The first curve names the axes, and the scale is logarithmic unless that curve
// is in decibels or a transmit power.
func Draw(files []File, options Options, format string) ([]byte, error) {
	if options.Warn == nil {
		options.Warn = func(string) {}
	}
	if err := checkWanted(files, options); err != nil {
		return nil, err
	}
	var curves []curve
	for _, file := range files {
		own, err := file.curves(options)
		if err != nil {
			return nil, err
		}
		curves = append(curves, own...)
	}
	tellApart(curves)

	first := curves[0]
	logarithmic := !strings.HasSuffix(first.y, "_db") && first.y != "tx_power"
	figure := newFigure(options.Title, first, logarithmic)
	for i, c := range curves {
		if err := c.draw(figure, i, logarithmic); err != nil {
			return nil, fmt.Errorf("%s: %w", c.label, err)
		}
		if logarithmic {
			c.warnOfNegatives(options.Warn)
		}
	}
	addCaveats(figure, curves, options.Warn)
	if figure.Y.Min > figure.Y.Max {
		return nil, fmt.Errorf("every %s is zero, so there is nothing to draw", first.y)
	}
	if logarithmic {
		useDecades(&figure.Y)
	}

	picture, err := figure.WriterTo(22*vg.Centimeter, 15*vg.Centimeter, format)
	if err != nil {
		return nil, err
	}
	var out bytes.Buffer
	_, err = picture.WriteTo(&out)
	return out.Bytes(), err
}

// newFigure returns empty axes with their labels, grid and legend.
func newFigure(title string, first curve, logarithmic bool) *plot.Plot {
	plot.DefaultFont = font.Font{Typeface: "Liberation", Variant: "Sans"}
	figure := plot.New()
	figure.Title.Text = title
	figure.X.Label.Text = first.x
	figure.Y.Label.Text = cmp.Or(titles[first.y], first.y)

	grid := plotter.NewGrid()
	grid.Vertical.Color = color.Gray{Y: 225}
	grid.Horizontal.Color = grid.Vertical.Color
	figure.Add(grid)

	figure.Legend.Left = true
	figure.Legend.Top = !logarithmic // error rates fall to the right, which leaves the bottom left free
	figure.Legend.XOffs = 8
	figure.Legend.TextStyle.Font.Size = 10
	return figure
}

// useDecades makes an axis logarithmic, and widens it to powers of ten.
func useDecades(axis *plot.Axis) {
	axis.Scale = plot.LogScale{}
	axis.Tick.Marker = plot.TickerFunc(decadeTicks)
	axis.Min = math.Pow(10, math.Ceil(math.Log10(axis.Min))-1)
	axis.Max = math.Pow(10, math.Ceil(math.Log10(axis.Max)))
}

// decadeTicks marks a logarithmic axis. Over many decades it labels only some, which would otherwise overlap.
func decadeTicks(low, high float64) []plot.Tick {
	const mostLabels = 12
	ticks := plot.LogTicks{Prec: 1}.Ticks(low, high)
	stride := math.Ceil(math.Round(math.Log10(high)-math.Log10(low)) / mostLabels)
	if stride <= 1 {
		return ticks
	}
	return slices.DeleteFunc(ticks, func(tick plot.Tick) bool {
		return tick.IsMinor() || math.Mod(math.Round(math.Log10(tick.Value)), stride) != 0
	})
}

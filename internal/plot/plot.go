// Package plot draws the results of sweeps.
package plot

import (
	"bytes"
	"cmp"
	"fmt"
	"image/color"
	"maps"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"

	"github.com/iqloop/iqloop/internal/sweep"
)

// Options says what to draw. An empty field is chosen from the data.
type Options struct {
	X     string
	Y     []string
	Title string
}

// File is results under the name that the legend gives them.
type File struct {
	Label string
	*sweep.Results
}

type curve struct {
	label, x, y string
	points      []sweep.Point
}

// Okabe and Ito's colours, which stay apart for the colour-blind.
var palette = []color.NRGBA{{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255}, {230, 159, 0, 255}, {86, 180, 233, 255}, {0, 0, 0, 255}}

var titles = map[string]string{"bler": "block error rate", "ber": "bit error rate", "snr_db": "SNR (dB)"}

// Draw returns the picture in a format: svg or png.
func Draw(files []File, o Options, format string) ([]byte, error) {
	var curves []curve
	for _, f := range files {
		own, err := f.curves(o)
		if err != nil {
			return nil, err
		}
		curves = append(curves, own...)
	}
	plot.DefaultFont = font.Font{Typeface: "Liberation", Variant: "Sans"}
	p, logarithmic := plot.New(), !strings.HasSuffix(curves[0].y, "_db") && curves[0].y != "tx_power"
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = o.Title, curves[0].x, cmp.Or(titles[curves[0].y], curves[0].y)
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{Y: 225}, color.Gray{Y: 225}
	p.Add(grid)
	p.Legend.Left, p.Legend.Top, p.Legend.XOffs, p.Legend.TextStyle.Font.Size = true, !logarithmic, 8, 10
	for i, c := range curves {
		if err := c.draw(p, i, logarithmic); err != nil {
			return nil, fmt.Errorf("%s: %w", c.label, err)
		}
	}
	if p.Y.Min > p.Y.Max {
		return nil, fmt.Errorf("every %s is zero, so there is nothing to draw", curves[0].y)
	} else if logarithmic {
		p.Y.Scale, p.Y.Tick.Marker = plot.LogScale{}, plot.LogTicks{Prec: 1}
		p.Y.Min, p.Y.Max = math.Pow(10, math.Ceil(math.Log10(p.Y.Min))-1), math.Pow(10, math.Ceil(math.Log10(p.Y.Max)))
	}
	picture, err := p.WriterTo(22*vg.Centimeter, 15*vg.Centimeter, format)
	if err != nil {
		return nil, err
	}
	var out bytes.Buffer
	_, err = picture.WriteTo(&out)
	return out.Bytes(), err
}

func (f File) has(column string) bool {
	return slices.ContainsFunc(f.Points, func(p sweep.Point) bool { _, ok := p[column]; return ok })
}

// curves makes one for each wanted column, and for each value of the other swept paths.
func (f File) curves(o Options) (curves []curve, err error) {
	x, ys := f.First, slices.DeleteFunc(slices.Clone(o.Y), func(y string) bool { return !f.has(y) })
	if f.has(o.X) || o.X != "" && len(f.Axes) > 0 {
		x = o.X
	} else if len(f.Axes) > 0 {
		x = f.Axes[len(f.Axes)-1]
	}
	if usual := slices.IndexFunc([]string{"bler", "snr_db"}, f.has); len(o.Y) == 0 && usual >= 0 {
		ys = []string{[]string{"bler", "snr_db"}[usual]}
	}
	if !f.has(x) || len(ys) == 0 || f.Version > 0 && len(f.Axes) == 0 && o.X == "" {
		names := sweep.Point{}
		for _, p := range f.Points {
			maps.Copy(names, p)
		}
		return nil, fmt.Errorf("%s: choose --x and --y from its columns: %.500q", f.Label, strings.Join(slices.Sorted(maps.Keys(names)), ", "))
	}
	for _, y := range ys {
		for _, p := range f.Points {
			label := f.Label
			if len(ys) > 1 {
				label += " " + y
			}
			for _, axis := range f.Axes {
				if axis != x {
					label += fmt.Sprintf(", %s = %g", axis, p[axis])
				}
			}
			at := slices.IndexFunc(curves, func(c curve) bool { return c.label == label })
			if at < 0 {
				at, curves = len(curves), append(curves, curve{label: label, x: x, y: y})
			}
			curves[at].points = append(curves[at].points, p)
		}
	}
	return curves, nil
}

// column leaves out zeros from a logarithmic scale.
func (c curve) column(name string, logarithmic bool) (xys plotter.XYs) {
	for _, p := range c.points {
		if y, ok := p[name]; ok && (y > 1e-300 || !logarithmic) {
			xys = append(xys, plotter.XY{X: p[c.x], Y: y})
		}
	}
	slices.SortFunc(xys, func(a, b plotter.XY) int { return cmp.Compare(a.X, b.X) })
	return xys
}

func (c curve) draw(p *plot.Plot, number int, logarithmic bool) error {
	measured, colour := c.column(c.y, logarithmic), palette[number%len(palette)]
	line, marks, err := plotter.NewLinePoints(measured)
	if err != nil || len(measured) == 0 {
		return err
	}
	line.Color, line.Width, marks.Color, marks.Shape = colour, 1.2, colour, plotutil.Shape(number)
	p.Add(line, marks)
	p.Legend.Add(c.label, line, marks)
	least := slices.MinFunc(measured, func(a, b plotter.XY) int { return cmp.Compare(a.Y, b.Y) }).Y
	if theory := slices.DeleteFunc(c.column(c.y+"_theory", true), func(xy plotter.XY) bool { return xy.Y < least/100 }); len(theory) > 0 {
		dashed := &plotter.Line{XYs: theory, LineStyle: line.LineStyle}
		dashed.Dashes, dashed.Width = []vg.Length{4, 3}, 0.8
		p.Add(dashed)
		p.Legend.Add(c.label+", theory", dashed)
	}
	var bars struct {
		plotter.XYs
		plotter.YErrors
	}
	for _, point := range c.points {
		if low, y := point[c.y+"_low"], point[c.y]; low > 0 && low <= y {
			bars.XYs = append(bars.XYs, plotter.XY{X: point[c.x], Y: y})
			bars.YErrors = append(bars.YErrors, struct{ Low, High float64 }{y - low, point[c.y+"_high"] - y})
		}
	}
	intervals, err := plotter.NewYErrorBars(bars)
	if err == nil {
		intervals.Color = colour
		p.Add(intervals)
	}
	return err
}

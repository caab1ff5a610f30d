package plot

import (
	"fmt"
	"image/color"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// maxCaptions is how many caveats are written out, in the picture and as warnings. More would hide the curves.
const maxCaptions = 12

// emptyFloor is the bottom of a scale of error rates that has no measured one to go by.
const emptyFloor = 1e-6

var ring = draw.GlyphStyle{Color: color.NRGBA{R: 200, A: 255}, Radius: 7, Shape: draw.RingGlyph{}}

// caveat is a point whose result looks better than its link is.
type caveat struct {
	x, y    float64
	rated   bool // the point has a y, as one without decoded blocks has not
	caption string
}

// caveats draws a ring round each. One that lies below the picture, as a point
// without errors does on a logarithmic scale, stands on the bottom edge.
type caveats []caveat

// addCaveats marks the curves' points that have lost blocks, too much transmit power or too few
// effective errors, and warns of them.
func addCaveats(figure *plot.Plot, curves []curve, warn func(string)) {
	var all caveats
	for _, c := range curves {
		for _, point := range c.points {
			caption := point.Caveat()
			if caption == "" {
				continue
			}
			x := point[c.x]
			all = append(all, caveat{x: x, y: point[c.y], rated: has(point, c.y), caption: caption})
			figure.X.Min = min(figure.X.Min, x)
			figure.X.Max = max(figure.X.Max, x)
			if len(all) <= maxCaptions {
				warn(fmt.Sprintf("%s at %s = %g: %s", c.label, c.x, x, caption))
			}
		}
	}

	if len(all) > maxCaptions {
		warn(fmt.Sprintf("%d more points have lost blocks, too much tx_power or too few effective errors",
			len(all)-maxCaptions))
	}
	if len(all) > 0 {
		figure.Add(all)
		figure.Legend.Add("blocks lost, tx_power over 2% too high, or few effective errors", all)
		figure.Legend.YOffs = legendClearance(figure)
	}
	if len(all) > 0 && figure.Y.Min > figure.Y.Max { // no point has errors, so the marks are all that there is
		figure.Y.Min = emptyFloor
		figure.Y.Max = 1
	}
}

// legendClearance keeps a legend at the bottom clear of the marks on that edge.
func legendClearance(figure *plot.Plot) vg.Length {
	if figure.Legend.Top {
		return 0
	}
	return 4 * ring.Radius
}

// Plot implements plot.Plotter.
func (all caveats) Plot(canvas draw.Canvas, figure *plot.Plot) {
	toX, toY := figure.Transforms(&canvas)
	for _, c := range all {
		at := vg.Point{X: toX(c.x), Y: toY(max(c.y, figure.Y.Min))}
		canvas.DrawGlyphNoClip(ring, at)
		if len(all) <= maxCaptions {
			caption := c.caption
			if c.rated && c.y == 0 && figure.Y.Min > 0 {
				caption += " (no errors)" // so that the ring's height is not read as a rate
			}
			drawCaption(canvas, figure.Legend.TextStyle, at, caption)
		}
	}
}

// drawCaption writes beside a ring, on the side that faces the middle of the picture.
func drawCaption(canvas draw.Canvas, style text.Style, at vg.Point, caption string) {
	style.Color = ring.Color
	style.Font.Size = 8
	style.XAlign = text.XLeft
	style.YAlign = text.YBottom
	offset := vg.Point{X: ring.Radius, Y: ring.Radius}
	if at.X > canvas.Center().X {
		style.XAlign = text.XRight
		offset.X = -offset.X
	}
	if at.Y > canvas.Center().Y {
		style.YAlign = text.YTop
		offset.Y = -offset.Y
	}
	canvas.FillText(style, at.Add(offset), caption)
}

// GlyphBoxes implements plot.GlyphBoxer, so that a ring at an edge has room.
func (all caveats) GlyphBoxes(figure *plot.Plot) []plot.GlyphBox {
	var boxes []plot.GlyphBox
	for _, c := range all {
		y := max(c.y, figure.Y.Min)
		boxes = append(boxes, plot.GlyphBox{X: figure.X.Norm(c.x), Y: figure.Y.Norm(y), Rectangle: ring.Rectangle()})
	}
	return boxes
}

// Thumbnail implements plot.Thumbnailer.
func (caveats) Thumbnail(canvas *draw.Canvas) {
	small := ring
	small.Radius = 4
	canvas.DrawGlyphNoClip(small, canvas.Center())
}

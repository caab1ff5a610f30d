package plot

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/iqloop/iqloop/internal/suggest"
	"github.com/iqloop/iqloop/internal/sweep"
)

// checkWanted refuses a column that no file has, which is probably a typo.
func checkWanted(files []File, options Options) error {
	for _, name := range append([]string{options.X}, options.Y...) {
		has := func(f File) bool { return f.Column(name) != "" }
		if name == "" || slices.ContainsFunc(files, has) {
			continue
		}
		first := files[0]
		hint := suggest.Nearest(name, first.Columns())
		if strings.HasPrefix(hint, "; choose") {
			hint = ""
		}
		return fmt.Errorf("no file has a column %.60q%s\n%w", name, hint, first.askForColumns())
	}
	return nil
}

func (f File) askForColumns() error {
	return fmt.Errorf("%s: choose --x and --y from its columns: %.500q", f.Label, strings.Join(f.Columns(), ", "))
}

// curves makes one for each wanted column, and for each value of the other swept paths.
func (f File) curves(options Options) ([]curve, error) {
	x := f.xColumn(options.X)
	ys := f.yColumns(options.Y, x)
	nothingSwept := f.Version > 0 && len(f.Axes) == 0
	if x == "" || len(ys) == 0 || nothingSwept && options.X == "" {
		return nil, f.askForColumns()
	}

	var curves []curve
	positions := map[string]int{} // of each label in curves
	for _, y := range ys {
		if err := f.checkCells(x, y, options.Warn); err != nil {
			return nil, err
		}
		name := f.Label
		if len(ys) > 1 {
			name += " " + y
		}
		for _, point := range f.Points {
			if !has(point, x) {
				continue // nor has it a y
			}
			label := name + f.otherValues(point, x)
			at, found := positions[label]
			if !found {
				at = len(curves)
				positions[label] = at
				curves = append(curves, curve{label: label, x: x, y: y, named: len(ys) > 1})
			}
			curves[at].points = append(curves[at].points, point)
		}
	}
	if len(curves) == 0 {
		return nil, f.askForColumns()
	}
	return curves, nil
}

func has(point sweep.Point, name string) bool {
	_, found := point[name]
	return found
}

// checkCells refuses an unreadable cell among those that a curve shows, and a y that has no x.
// It warns of rows without a y.
func (f File) checkCells(x, y string, warn func(string)) error {
	shown := []string{x, y, y + "_low", y + "_high", y + "_theory", "blocks_lost", "tx_power_excess"}
	for _, name := range slices.Concat(shown, f.Axes) {
		if err := f.Fault(name); err != nil {
			return err
		}
	}

	var lacking []int
	for i, point := range f.Points {
		switch {
		case !has(point, y):
			lacking = append(lacking, i)
		case !has(point, x):
			return fmt.Errorf("%s: column %.40q has no value, so %.40q cannot be drawn", f.Place(i), x, y)
		}
	}
	if len(lacking) > 0 {
		warn(fmt.Sprintf("%s: column %.40q has no value; %d of %d rows are left out for that",
			f.Place(lacking[0]), y, len(lacking), len(f.Points)))
	}
	return nil
}

// xColumn returns the wanted column, or else the last swept path, or nothing. A file from elsewhere
// that lacks the wanted one gives its first column of numbers, so that it can be drawn beside a sweep.
func (f File) xColumn(wanted string) string {
	switch {
	case f.Column(wanted) != "":
		return f.Column(wanted)
	case len(f.Axes) > 0:
		return f.Column(cmp.Or(wanted, f.Axes[len(f.Axes)-1]))
	}
	for _, name := range f.Columns() {
		isRowNumber := strings.HasPrefix(name, "Unnamed: ") // as pandas heads them
		isErrorRate := name == "bler" || name == "ber"
		if !isRowNumber && !isErrorRate && f.HasColumn(name) {
			return name
		}
	}
	return ""
}

// yColumns returns those of the wanted columns that the file has, or the usual one if none is wanted.
func (f File) yColumns(wanted []string, x string) []string {
	var names []string
	for _, name := range wanted {
		if f.Column(name) != "" {
			names = append(names, f.Column(name))
		}
	}
	if len(wanted) > 0 {
		return names
	}

	if f.Version > 0 && f.Column("bler_high") != "" && x != "bler" {
		return []string{"bler"} // which a sweep lacks if it has lost all its blocks
	}
	for _, usual := range []string{"bler", "ber", "snr_db"} {
		if usual != x && f.Column(usual) != "" {
			return []string{usual}
		}
	}
	return nil
}

// otherValues lists a point's swept values other than x, for the legend.
func (f File) otherValues(point sweep.Point, x string) string {
	var text string
	for _, axis := range f.Axes {
		if axis != x {
			text += fmt.Sprintf(", %s = %g", axis, point[axis])
		}
	}
	return text
}

// tellApart adds its column to each curve's label, if files have given different ones.
func tellApart(curves []curve) {
	if !slices.ContainsFunc(curves, func(c curve) bool { return c.y != curves[0].y }) {
		return
	}
	for i, c := range curves {
		if !c.named {
			curves[i].label += " " + c.y
		}
	}
}

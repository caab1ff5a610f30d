// Package sweep turns --sweep flags into a grid of settings.
package sweep

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/iqloop/iqloop/stages/param"
)

// MaxPoints limits the size of a grid.
const MaxPoints = 10_000

var errTooMany = fmt.Errorf("more than the limit of %d points", MaxPoints)

// Axis is one swept parameter.
type Axis struct {
	Path   string
	Values []float64
}

// Grid is every combination of its axes. The last axis changes fastest.
type Grid []Axis

// Parse reads flags of the form PATH=A:B:STEP or PATH=A,B,C.
func Parse(flags []string) (Grid, error) {
	var grid Grid
	for _, flag := range flags {
		path, text, _ := strings.Cut(flag, "=")
		values, err := ParseValues(text)
		if err == nil && slices.ContainsFunc(grid, func(a Axis) bool { return a.Path == path }) {
			err = errors.New("this path is swept twice")
		}
		if grid = append(grid, Axis{path, values}); err == nil && grid.Len() > MaxPoints {
			err = errTooMany
		}
		if err != nil {
			return nil, fmt.Errorf("--sweep %s: %w", flag, err)
		}
	}
	return grid, nil
}

// ParseValues reads A:B:STEP or A,B,C.
func ParseValues(text string) (values []float64, err error) {
	isRange := strings.Contains(text, ":")
	parts := strings.Split(text, map[bool]string{true: ":", false: ","}[isRange])
	if text == "" || isRange && len(parts) != 3 {
		return nil, errors.New("write it as PATH=A:B:STEP or PATH=A,B,C")
	}
	numbers := make([]float64, len(parts))
	for i, part := range parts {
		if numbers[i], err = param.ParseNumber(part); err != nil {
			return nil, err
		}
	}
	if !isRange {
		return numbers, nil
	}
	from, to, step := numbers[0], numbers[1], numbers[2]
	steps := math.Floor((to-from)/step + 1e-9)
	if step == 0 || steps < 0 {
		return nil, fmt.Errorf("a step of %g never gets from %g to %g", step, from, to)
	} else if steps >= MaxPoints {
		return nil, errTooMany
	}
	// Rounding well below the step makes 0.1 + 0.2 come out as 0.3.
	decimals := max(0, 9-int(math.Floor(math.Log10(math.Abs(step)))))
	for i := range int(steps) + 1 {
		value, _ := strconv.ParseFloat(strconv.FormatFloat(from+float64(i)*step, 'f', decimals, 64), 64) // it was just formatted
		values = append(values, value+0)
	}
	return values, nil
}

// Len returns the number of points.
func (g Grid) Len() int {
	n := 1
	for _, axis := range g {
		n *= len(axis.Values)
	}
	return n
}

// Values returns the value of each path at a point.
func (g Grid) Values(point int) map[string]float64 {
	values := map[string]float64{}
	for _, axis := range slices.Backward(g) {
		values[axis.Path], point = axis.Values[point%len(axis.Values)], point/len(axis.Values)
	}
	return values
}

// Assignments returns a point as PATH=VALUE texts.
func (g Grid) Assignments(point int) (assignments []string) {
	values := g.Values(point)
	for _, axis := range g {
		assignments = append(assignments, axis.Path+"="+param.Format(values[axis.Path]))
	}
	return assignments
}

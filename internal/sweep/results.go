package sweep

import (
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/iqloop/iqloop/internal/report"
	"github.com/iqloop/iqloop/internal/table"
	"github.com/iqloop/iqloop/internal/textfile"
)

const (
	resultsVersion = 1
	maxResults     = 256 << 20 // bytes

	// A table's numbers take some 50 bytes each, and a row as much again as cellsPerRow of them.
	maxCells    = 5_000_000
	cellsPerRow = 8
)

var errTooManyCells = errors.New("the table is too large for its memory budget of 250 MB")

// Results is a file of a sweep's points. docs/sweeps.md gives its two forms.
type Results struct {
	Version int      `json:"results_version"`
	Release string   `json:"iqloop"`
	Config  string   `json:"config"`
	Axes    []string `json:"sweep"`
	Points  []Point  `json:"points"`

	// The rest is known only of results that were read.
	path   string
	names  []string         // of the columns; empty for one without a heading
	lines  []int            // of each point in a CSV file
	faults map[string]error // about each column's first cell that is not a number
	added  additions

	warnings []string
}

// Warnings returns what the user should know of the file that was read.
func (r *Results) Warnings() []string { return r.warnings }

// Point has a number for each swept path, and for each of the columns that applies.
type Point map[string]float64

var (
	// firstColumns are those that the first release wrote.
	firstColumns = []string{
		"blocks", "block_errors", "bler", "bler_low", "bler_high", "bler_theory",
		"bits", "bit_errors", "ber", "ber_theory", "snr_db", "tx_power", "samples", "seconds", "seed",
	}
	laterColumns = []string{
		"blocks_lost", "tx_power_excess", "effective_errors", "largest_share", "feedback_power_excess",
	}
	countColumns = []string{"blocks", "block_errors", "bits", "bit_errors", "samples", "seed", "blocks_lost"}
)

// NewResults returns a file without points.
func NewResults(release, config string, g Grid) *Results {
	r := &Results{Version: resultsVersion, Release: release, Config: config, Axes: []string{}}
	for _, axis := range g {
		r.Axes = append(r.Axes, axis.Path)
	}
	return r
}

// PointOf flattens a report.
func PointOf(r report.Report) Point {
	point := Point{"samples": float64(r.Samples.Received), "seconds": r.Seconds, "seed": float64(r.Seed)}
	if r.SNRdB != nil {
		point["snr_db"] = *r.SNRdB
	}
	if r.TXPower != nil {
		point["tx_power"] = *r.TXPower
	}
	if r.PowerExcess > 0 {
		point["tx_power_excess"] = r.PowerExcess
	}
	if r.LoopCounts != nil && r.FeedbackPower != nil {
		point["feedback_power"] = *r.FeedbackPower
	}
	if r.LoopCounts != nil && r.FeedbackExcess > 0 {
		point["feedback_power_excess"] = r.FeedbackExcess
	}
	if r.BlockCounts != nil {
		point["blocks"] = float64(r.Blocks)
		point["blocks_lost"] = float64(r.BlocksLost)
	}
	if r.ErrorRates != nil {
		point["bler"] = r.BLER
		point["bler_low"] = r.BLERCI[0]
		point["bler_high"] = r.BLERCI[1]
		point["bits"] = float64(r.Bits)
		point["ber"] = r.BER
		if r.TheoryBLER != nil {
			point["bler_theory"] = *r.TheoryBLER
		}
		if r.TheoryBER > 0 {
			point["ber_theory"] = r.TheoryBER
		}
	}
	if r.Importance != nil {
		point["effective_errors"] = r.Importance.EffectiveErrors
		point["largest_share"] = r.Importance.LargestShare
	} else if r.ErrorRates != nil {
		point["block_errors"] = float64(r.BlockErrors)
		point["bit_errors"] = float64(r.BitErrors)
	}
	if r.Blocks == 0 { // a rate of zero would pass for a perfect link
		delete(point, "bler")
		delete(point, "ber")
	}
	maps.Copy(point, r.Sweep)
	return point
}

// HasColumn tells whether any point has a number of this name.
func (r *Results) HasColumn(name string) bool {
	return slices.ContainsFunc(r.Points, func(point Point) bool { return point.has(name) })
}

// Columns returns the names of the columns that hold numbers, or other cells that should be numbers.
func (r *Results) Columns() []string {
	used := map[string]bool{}
	for _, point := range r.Points {
		for name := range point {
			used[name] = true
		}
	}
	if r.names == nil {
		return slices.Sorted(maps.Keys(used))
	}
	return slices.DeleteFunc(slices.Clone(r.names), func(name string) bool {
		return !used[name] && r.Fault(name) == nil || slices.Contains(fileFields, name)
	})
}

// Column returns the one of Columns that a user means by a name, whatever its case, or nothing.
func (r *Results) Column(name string) string {
	columns := r.Columns()
	at := slices.Index(columns, name)
	if at < 0 {
		at = slices.IndexFunc(columns, func(column string) bool { return table.Key(column) == table.Key(name) })
	}
	if at < 0 {
		return ""
	}
	return columns[at]
}

// Fault returns an error about the first cell of a column that holds something other than a
// number, or nil. Points lack such cells, so whoever uses a column must ask.
func (r *Results) Fault(column string) error { return r.faults[column] }

func (r *Results) noteFault(column string, fault error) {
	if r.faults[column] == nil {
		r.faults[column] = fault
	}
}

// Place returns the file and the line or number of a point, for a message.
func (r *Results) Place(point int) string {
	if point < len(r.lines) {
		return fmt.Sprintf("%s:%d", r.path, r.lines[point])
	}
	return fmt.Sprintf("%s: point %d", r.path, point+1)
}

// isOurs tells whether a sweep writes a column of this name.
func (r *Results) isOurs(name string) bool {
	return slices.Contains(r.Axes, name) || slices.Contains(firstColumns, name) || slices.Contains(laterColumns, name)
}

// checkName refuses a name that tells no format.
func checkName(path string) error {
	if !isCSV(path) && !strings.EqualFold(filepath.Ext(path), ".json") {
		return fmt.Errorf("%s: results go to a .csv or a .json file", path)
	}
	return nil
}

func isCSV(path string) bool { return strings.EqualFold(filepath.Ext(path), ".csv") }

// encode returns the file in the format that its name tells.
func (r *Results) encode(path string) ([]byte, error) {
	if isCSV(path) {
		return r.encodeCSV()
	}
	return r.encodeJSON()
}

// Read reads results, or any CSV file of numbers under a line of names.
func Read(path string) (*Results, error) {
	text, err := textfile.Read(path, maxResults)
	if err != nil {
		return nil, err
	}
	return parse(path, text)
}

func parse(path, text string) (*Results, error) {
	results := &Results{path: path, faults: map[string]error{}}
	var err error
	if strings.HasPrefix(strings.TrimSpace(text), "{") {
		err = results.parseJSON(text)
	} else {
		err = results.parseCSV(text)
	}
	if err != nil {
		return nil, err
	}
	if results.Version > resultsVersion {
		return nil, fmt.Errorf("%s: is of version %d, which needs a later iqloop", path, results.Version)
	}
	return results, nil
}

package sweep

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/iqloop/iqloop/internal/pipeline"
	"github.com/iqloop/iqloop/internal/textfile"
)

const (
	resultsVersion = 1
	maxResults     = 256 << 20 // bytes
)

// Results is a file of a sweep's points. docs/sweeps.md gives its two forms.
type Results struct {
	Version int      `json:"results_version"`
	Release string   `json:"iqloop"`
	Config  string   `json:"config"`
	Axes    []string `json:"sweep"`
	Points  []Point  `json:"points"`
	// First is the first column of a CSV file from elsewhere.
	First string `json:"-"`
}

// Point has a number for each swept path, and for each of columns that applies.
type Point map[string]float64

var columns = []string{
	"blocks", "block_errors", "bler", "bler_low", "bler_high", "bler_theory", "bits", "bit_errors", "ber", "ber_theory",
	"snr_db", "tx_power", "samples", "seconds", "seed",
}

// NewResults returns a file without points.
func NewResults(release, config string, g Grid) *Results {
	r := &Results{Version: resultsVersion, Release: release, Config: config, Axes: []string{}}
	for _, axis := range g {
		r.Axes = append(r.Axes, axis.Path)
	}
	return r
}

// pointOf flattens a report.
func pointOf(r pipeline.Report) Point {
	p := Point{"samples": float64(r.Samples.Received), "seconds": r.Seconds, "seed": float64(r.Seed)}
	optional := map[string]*float64{"snr_db": r.SNRdB, "tx_power": r.TXPower}
	if r.ErrorRates != nil {
		p["blocks"], p["block_errors"], p["bits"], p["bit_errors"] = float64(r.Blocks), float64(r.BlockErrors), float64(r.Bits), float64(r.BitErrors)
		p["bler"], p["bler_low"], p["bler_high"], p["ber"] = r.BLER, r.BLERCI[0], r.BLERCI[1], r.BER
		if optional["bler_theory"] = r.TheoryBLER; r.TheoryBER > 0 {
			p["ber_theory"] = r.TheoryBER
		}
	}
	for name, value := range optional {
		if value != nil {
			p[name] = *value
		}
	}
	for path, value := range r.Sweep {
		p[path] = value
	}
	return p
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
	if !isCSV(path) {
		text, err := json.MarshalIndent(r, "", " ")
		return append(text, '\n'), err
	}
	numbers := slices.Concat(r.Axes, slices.DeleteFunc(slices.Clone(columns), func(name string) bool {
		return slices.Contains(r.Axes, name) || !slices.ContainsFunc(r.Points, func(p Point) bool { _, ok := p[name]; return ok })
	}))
	rows := [][]string{append(slices.Clone(numbers), "results_version", "iqloop", "sweep", "config")}
	for _, p := range r.Points {
		row := make([]string, len(numbers))
		for i, name := range numbers {
			if value, ok := p[name]; ok && value == math.Trunc(value) {
				row[i] = strconv.FormatFloat(value, 'f', -1, 64)
			} else if ok {
				row[i] = strconv.FormatFloat(value, 'g', -1, 64)
			}
		}
		// No cell can be a formula: a path begins with a key of the config, and the config with a brace.
		rows = append(rows, append(row, strconv.Itoa(r.Version), r.Release, strings.Join(r.Axes, " "), r.Config))
	}
	var out bytes.Buffer
	err := csv.NewWriter(&out).WriteAll(rows)
	return out.Bytes(), err
}

// Read reads results, or any CSV file of numbers under a line of names.
func Read(path string) (*Results, error) {
	text, err := textfile.Read(path, maxResults)
	if err != nil {
		return nil, err
	}
	r := &Results{}
	if strings.HasPrefix(strings.TrimSpace(text), "{") {
		if err = json.Unmarshal([]byte(text), r); err != nil || r.Version == 0 {
			err = errors.Join(errors.New("not a results file; `iqloop sim -o` writes one"), err)
		}
	} else {
		err = r.parseCSV(text)
	}
	if err == nil && r.Version > resultsVersion {
		err = fmt.Errorf("is of version %d, which needs a later iqloop", r.Version)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return r, nil
}

var blank = regexp.MustCompile(`(?m)^[ \t]+\r?$`)

// parseCSV also takes a spreadsheet's semicolons or tabs, and then decimal commas.
func (r *Results) parseCSV(text string) error {
	text = blank.ReplaceAllString(text, "")
	reader := csv.NewReader(strings.NewReader(text))
	heading, _, _ := strings.Cut(text, "\n")
	if at := strings.IndexAny(heading, ",;\t"); at >= 0 {
		reader.Comma = rune(heading[at])
	}
	rows, err := reader.ReadAll()
	if err != nil {
		return err
	} else if len(rows) < 2 {
		return errors.New("has no points")
	}
	r.First = strings.TrimSpace(rows[0][0])
	for _, row := range rows[1:] {
		p := Point{}
		for i, cell := range row {
			switch name := strings.TrimSpace(rows[0][i]); name {
			case "results_version":
				r.Version, _ = strconv.Atoi(cell) // zero is a file from elsewhere
			case "iqloop":
				r.Release = cell
			case "sweep":
				r.Axes = strings.Fields(cell)
			case "config":
				r.Config = cell
			default:
				if value, err := strconv.ParseFloat(strings.Replace(strings.TrimSpace(cell), ",", ".", 1), 64); err == nil && math.Abs(value) < math.Inf(1) {
					p[name] = value
				}
			}
		}
		r.Points = append(r.Points, p)
	}
	return nil
}

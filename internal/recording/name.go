package recording

import (
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
)

var (
	quantity = regexp.MustCompile(`(?i)^(\d+(?:\.\d+)?)([kmg]?)(hz|sps)?$`)
	gqrxName = regexp.MustCompile(`^gqrx_\d{8}_\d{6}_(\d+)_(\d+)_fc\.raw$`)
)

func extension(path string) string {
	return strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))
}

// fromName reads what a file's name says of it. As in rtl_433, a part such as
// 433.92M or 77500Hz is the frequency, and 250k or 2.4Msps the rate.
func fromName(path string) (format string, rate, frequency float64) {
	base := filepath.Base(path)
	if m := gqrxName.FindStringSubmatch(base); m != nil {
		frequency, _ = strconv.ParseFloat(m[1], 64) // the pattern allows only digits
		rate, _ = strconv.ParseFloat(m[2], 64)
		return "cf32", rate, frequency
	}
	for part := range strings.FieldsFuncSeq(strings.TrimSuffix(base, filepath.Ext(base)), func(r rune) bool { return strings.ContainsRune("_- ", r) }) {
		m := quantity.FindStringSubmatch(part)
		if m == nil {
			continue
		}
		prefix, unit := strings.ToLower(m[2]), strings.ToLower(m[3])
		value, _ := strconv.ParseFloat(m[1]+map[string]string{"k": "e3", "m": "e6", "g": "e9"}[prefix], 64)
		if unit == "sps" || unit == "" && prefix == "k" {
			rate = value
		} else if unit == "hz" || m[2] == "M" {
			frequency = value
		}
	}
	return rawNames[extension(path)], rate, frequency
}

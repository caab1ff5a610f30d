package stages

import (
	"errors"

	"github.com/iqloop/iqloop/dsp"
	"github.com/iqloop/iqloop/internal/outfile"
	"github.com/iqloop/iqloop/internal/recording"
	"github.com/iqloop/iqloop/stages/param"
)

var (
	filePath   = param.Param{Name: "path", Kind: param.Path, Help: "The file, from the working folder", Required: true}
	fileFormat = param.Param{
		Name: "format", Kind: param.Text, Help: "Sample format, if the file's name does not tell",
		Choices: []string{"cf32", "cs16", "cs8", "cu8"},
	}
)

var fileSourceDef = Def[Source]{
	Name: "file",
	Help: "Reads raw samples. With a code, the file's bytes are the message.",
	Params: []param.Param{
		filePath, fileFormat,
		{Name: "repeat", Kind: param.Bool, Help: "Start again at the end", Default: "false"},
	},
	New: func(v param.Values, env Env) (Source, error) {
		format, err := sampleFormat(v, env)
		return Source{File: v.Text("path"), Finite: !v.Bool("repeat"), Open: func() (Reader, error) {
			return recording.Open(v.Text("path"), format, v.Bool("repeat"), env.Warn)
		}}, err
	},
}

var fileSinkDef = Def[Sink]{
	Name: "file",
	Help: "Writes raw samples, with zeros where any were lost. With a code, it writes the decoded message.",
	Params: []param.Param{
		filePath, fileFormat,
		{Name: "overwrite", Kind: param.Bool, Help: "Replace the file if it exists, as --force does", Default: "false"},
	},
	New: func(v param.Values, env Env) (Sink, error) {
		format, err := sampleFormat(v, env)
		target := outfile.Target{Path: v.Text("path"), Overwrite: v.Bool("overwrite")}
		return Sink{File: target.Path, Overwrite: target.Overwrite, Open: func(s Session) (Writer, error) {
			return recording.Create(target, format, s.Run, s.Resume)
		}}, err
	},
}

func sampleFormat(v param.Values, env Env) (dsp.Format, error) {
	if env.BitsPerSample > 0 {
		for _, name := range []string{"format", "repeat"} {
			if v.Given(name) {
				return 0, v.Fail(name, errors.New("applies to samples, but with a code the file holds message bytes"))
			}
		}
		return 0, nil
	}
	format, err := recording.FormatOf(v.Text("path"), v.Text("format"))
	if err != nil {
		return 0, v.Fail("path", err)
	}
	return format, nil
}

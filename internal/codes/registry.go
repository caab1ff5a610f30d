// Package codes holds the codes that a config can name. Each is a thin wrapper
// round mathematics from codecs or feedback, and declares its parameters once.
package codes

import "github.com/iqloop/iqloop/stages"

// All lists every code.
var All = []stages.Def[Code]{
	uncodedDef,
	repetitionDef,
	schalkwijkKailathDef,
	chanceLoveDef,
	moduloSKDef,
	learnedFeedbackDef,
	hammingDef,
	golayDef,
	autoencoderDef,
	bchDef,
	ldpcDef,
	convolutionalDef,
	turboDef,
	gamDef,
	gaussianCodebookDef,
	expansionDef,
	pcmBCHDef,
}

var outerDefs = []stages.Def[Code]{convolutionalDef, turboDef, bchDef, ldpcDef}

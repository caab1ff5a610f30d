// Package feedbackcode holds the neural feedback codes: their networks, their
// streaming encoders and decoders, and their training.
//
// A block of k bits is sent in n rounds, one real symbol in each. The encoder
// makes a round's symbol from the bits and from what it has heard back of the
// earlier rounds. Power control scales it, and after the last round the decoder
// decides from all n received symbols. There are three families:
//
//   - GRU is the code of Kim, Kim, Love and Brinton, "Robust Non-Linear Feedback
//     Coding via Power-Constrained Deep Learning". Equation numbers in this package
//     are theirs, and all families use their power control.
//   - MLP has a small network for each round, and takes far less work.
//   - Deepcode is the earlier code that they compare theirs with.
//
// An MLP code may also be active or adaptive. In an active code the receiver has
// networks too, and sends back their reply in place of what it heard (reply.go). An
// adaptive code is told the forward SNR (tuning.go).
//
// Training sends batches of blocks through the link's own chains (transmit.go), and
// takes the gradient of the decoder's cross-entropy back through every round
// (gradient.go). For very rare errors it aims the noise at them (pitfalls.go).
package feedbackcode

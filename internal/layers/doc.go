// Package layers is a small neural-network engine: float32 layers with their
// backpropagation, two losses and two optimisers. It knows nothing of codes or
// channels. The networks that are built from it are under internal/model.
//
// Everything works on a tile of examples at a time. A Matrix has a row for each
// feature and a column for each example, so that vector instructions run along
// the examples and no layer's width needs padding.
//
// Layers hold no state of their own, so one network serves any number of
// goroutines. The caller passes a tape, which is a Matrix where Forward records
// what Backward will need, and the gradient to add to. A name such as dx means
// the gradient of the loss with respect to x.
//
// The mathematics is the chain rule, written out by hand for each layer. The GRU
// and the AdamW optimiser have the equations that PyTorch gives them. Sizes are
// the caller's duty: a Matrix with too few rows causes a panic.
package layers

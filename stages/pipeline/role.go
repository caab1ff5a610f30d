package pipeline

// Role is one of the three processes.
type Role string

package report

// Sequence is the [Part.Role] of an operation's row that counts and times whole sequences.
// Their commands are in the rows of the parts, so it adds nothing to a measurement's totals.
const Sequence = "sequence"

package rules

// SuspendedPercent is the most of the stake that is ever suspended without the operators' approval.
const SuspendedPercent = 11

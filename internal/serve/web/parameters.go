package web

import (
	"fmt"
	"net/http"
	"strconv"

	"github.com/allot-ledger/allot/internal/base"
)

// BadParameter returns the 400 for a parameter that cannot be read, in algod's words.
func BadParameter(name string, cause error) error {
	return Errorf(http.StatusBadRequest, "Invalid format for parameter %s: %w", name, cause)
}

// PathValue parses one wildcard of the route.
func PathValue[T any](r *http.Request, name string, parse func(string) (T, error)) (T, error) {
	value, err := parse(r.PathValue(name))
	if err != nil {
		return value, BadParameter(name, err)
	}
	return value, nil
}

// QueryValue parses one query parameter, or returns the fallback if it is absent.
func QueryValue[T any](r *http.Request, name string, fallback T, parse func(string) (T, error)) (T, error) {
	if r.URL.RawQuery == "" {
		return fallback, nil
	}
	text := r.URL.Query().Get(name)
	if text == "" {
		return fallback, nil
	}
	value, err := parse(text)
	if err != nil {
		return value, BadParameter(name, err)
	}
	return value, nil
}

// ParseNumber reads a decimal number.
func ParseNumber[N ~uint64](text string) (N, error) {
	n, err := strconv.ParseUint(text, 10, 64)
	if err != nil {
		return 0, fmt.Errorf("%.30q is not a whole number from 0 to 2^64 − 1", text)
	}
	return N(n), nil
}

// ParseBool reads true or false, in any of the spellings that SDKs send.
func ParseBool(text string) (bool, error) {
	value, err := strconv.ParseBool(text)
	if err != nil {
		return false, fmt.Errorf("%.30q is neither true nor false", text)
	}
	return value, nil
}

// PathRound parses the route's {round}.
func PathRound(r *http.Request) (base.Round, error) {
	return PathValue(r, "round", ParseNumber[base.Round])
}

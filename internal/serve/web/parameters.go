package web

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"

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

// QueryList parses a parameter whose values are parted by commas, or given one by one.
func QueryList[T any](r *http.Request, name string, parse func(string) (T, error)) (values []T, _ error) {
	if r.URL.RawQuery == "" {
		return nil, nil
	}
	for _, text := range r.URL.Query()[name] {
		for word := range strings.SplitSeq(text, ",") {
			value, err := parse(word)
			if err != nil {
				return nil, BadParameter(name, err)
			}
			values = append(values, value)
		}
	}
	return values, nil
}

// OneOf returns a parser that takes only the given words.
func OneOf(choices ...string) func(string) (string, error) {
	return func(text string) (string, error) {
		if !slices.Contains(choices, text) {
			return "", fmt.Errorf("%.30q is not one of %s", text, strings.Join(choices, ", "))
		}
		return text, nil
	}
}

// ParsePositive is ParseNumber where zero means nothing, so that it cannot pass for a parameter that is absent.
func ParsePositive[N ~uint64](text string) (N, error) {
	n, err := ParseNumber[N](text)
	if err == nil && n == 0 {
		return 0, errors.New("it cannot be 0: for no such condition, leave the parameter out")
	}
	return n, err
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

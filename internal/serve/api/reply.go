package api

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"github.com/allot-ledger/allot/internal/base"
)

// maxQueueWait is how long a request waits for its turn at a Gate.
const maxQueueWait = 2 * time.Second

var jsonType, msgpackType = []string{"application/json"}, []string{"application/msgpack"}

type statusError struct {
	status int
	error
}

// Errorf returns an error that a Router reports with the given HTTP status.
func Errorf(status int, format string, args ...any) error {
	return statusError{status, fmt.Errorf(format, args...)}
}

func writeError(w http.ResponseWriter, err error) {
	status := http.StatusInternalServerError
	if known, ok := errors.AsType[statusError](err); ok {
		status = known.status
	}
	if status == http.StatusServiceUnavailable {
		w.Header().Set("Retry-After", "1")
	}
	send(w, status, jsonType, append(appendJSONString([]byte(`{"message":`), err.Error()), "}\n"...))
}

// WriteJSON answers with a 200.
func WriteJSON[T any](w http.ResponseWriter, reply T) error {
	text, err := json.Marshal(reply)
	if err == nil {
		send(w, http.StatusOK, jsonType, append(text, '\n'))
	}
	return err
}

// send drops a write's error, which means only that the client has gone.
func send(w http.ResponseWriter, status int, contentType []string, body []byte) {
	w.Header()["Content-Type"] = contentType
	w.Header()["Content-Length"] = []string{strconv.Itoa(len(body))}
	w.WriteHeader(status)
	_, _ = w.Write(body)
}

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

// Gate bounds how many costly requests run at once, and so the memory that they hold.
type Gate struct {
	what  string
	slots chan struct{}
}

// NewGate admits n requests at once. what names them in the refusal.
func NewGate(n int, what string) Gate { return Gate{what, make(chan struct{}, n)} }

// Limit makes a handler wait briefly for its turn, and answer 503 if that does not come.
func (g Gate) Limit(handler HandlerFunc) HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) error {
		select {
		case g.slots <- struct{}{}:
		case <-time.After(maxQueueWait):
			return Errorf(http.StatusServiceUnavailable, "the node is busy with its limit of %d %s; try again", cap(g.slots), g.what)
		case <-r.Context().Done():
			return errStopping
		}
		defer func() { <-g.slots }()
		return handler(w, r)
	}
}

// errStopping also goes to a client that has hung up, who does not read it.
var errStopping = Errorf(http.StatusServiceUnavailable, "operation aborted as server is shutting down")

package web

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"sync"

	"github.com/allot-ledger/allot/internal/base/refuse"
)

var jsonType, msgpackType = []string{"application/json"}, []string{"application/msgpack"}

type statusError struct {
	status int
	error
}

// Errorf returns an error that a Router reports with the given HTTP status.
func Errorf(status int, format string, args ...any) error {
	return statusError{status, fmt.Errorf(format, args...)}
}

type detailedError struct {
	error
	data []byte
}

func (e detailedError) Unwrap() error { return e.error }

// WithData returns an error that a Router reports along with some JSON.
func WithData(err error, data []byte) error { return detailedError{err, data} }

// StatusOf returns the status with which a Router reports an error.
func StatusOf(err error) int {
	if known, ok := errors.AsType[statusError](err); ok {
		return known.status
	}
	switch refuse.KindOf(err) {
	case refuse.Wrong:
		return http.StatusBadRequest
	case refuse.Missing:
		return http.StatusNotFound
	case refuse.Untimely:
		return http.StatusServiceUnavailable
	case refuse.Dependent:
		return http.StatusFailedDependency
	}
	return http.StatusInternalServerError
}

func (rt *Router) writeError(w http.ResponseWriter, err error) {
	status := StatusOf(err)
	if status == http.StatusServiceUnavailable {
		w.Header().Set("Retry-After", "1")
	}
	start := `{"message":`
	if rt.FlagErrors {
		start = `{"error":true,"message":`
	}
	body := AppendJSONString([]byte(start), err.Error())
	if detailed, ok := errors.AsType[detailedError](err); ok {
		body = append(append(body, `,"data":`...), detailed.data...)
	}
	send(w, status, jsonType, append(body, "}\n"...))
}

// WriteJSON answers with a 200.
func WriteJSON[T any](w http.ResponseWriter, reply T) error {
	text, err := json.Marshal(reply)
	if err != nil {
		return err
	}
	return deliver(w, jsonType, append(text, '\n'))
}

// send drops a write's error, which means only that the client has gone.
func send(w http.ResponseWriter, status int, contentType []string, body []byte) {
	begin(w, status, contentType, len(body))
	_, _ = w.Write(body)
}

func begin(w http.ResponseWriter, status int, contentType []string, size int) {
	w.Header()["Content-Type"] = contentType
	w.Header()["Content-Length"] = []string{strconv.Itoa(size)}
	w.WriteHeader(status)
}

// SendJSON answers with a 200 and JSON that is already encoded, and is short or shared among requests.
func SendJSON(w http.ResponseWriter, text []byte) { send(w, http.StatusOK, jsonType, text) }

// SendMsgpack answers with a 200 and MessagePack.
func SendMsgpack(w http.ResponseWriter, packed []byte) error { return deliver(w, msgpackType, packed) }

// SendCSV answers with a 200 and a table.
func SendCSV(w http.ResponseWriter, table []byte) error {
	return deliver(w, []string{"text/csv; charset=utf-8"}, table)
}

// BeginJSON starts a 200 whose JSON the caller then writes in pieces.
func BeginJSON(w http.ResponseWriter, size int) { begin(w, http.StatusOK, jsonType, size) }

// AppendJSONString appends a quoted string.
func AppendJSONString(b []byte, value string) []byte {
	text, _ := json.Marshal(value) // A string always encodes.
	return append(b, text...)
}

// Document serves JSON that never changes. It is made on first use, since a genesis can be large.
func Document(build func() []byte) HandlerFunc {
	text := sync.OnceValue(build)
	return func(w http.ResponseWriter, _ *http.Request) error {
		SendJSON(w, text())
		return nil
	}
}

// ErrStopping also goes to a client that has hung up, who does not read it.
var ErrStopping = Errorf(http.StatusServiceUnavailable, "operation aborted as server is shutting down")

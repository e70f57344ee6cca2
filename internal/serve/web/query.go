package web

import (
	"bytes"
	"errors"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// Parameter is one that a route takes in its query.
type Parameter struct {
	Name string
	// Repeats says that it may be given more than once.
	Repeats bool
}

// pageToken names the one parameter that may be empty, as it is on the first turn of many clients' loops.
const pageToken = "next"

// parseParameters reads the part of a pattern after its question mark.
func parseParameters(text string) (parameters []Parameter) {
	for _, word := range strings.FieldsFunc(text, func(r rune) bool { return r == '&' }) {
		name, repeats := strings.CutSuffix(word, "...")
		parameters = append(parameters, Parameter{Name: name, Repeats: repeats})
	}
	return parameters
}

// takingOnly refuses a query with anything that the handler would not read.
func takingOnly(parameters []Parameter, handler HandlerFunc) HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) error {
		if r.URL.RawQuery != "" {
			if err := checkQuery(parameters, r.URL.RawQuery); err != nil {
				return err
			}
		}
		return handler(w, r)
	}
}

// sheddingQuery sends a browser to the same page without a query, which mailers and social sites add to links.
func sheddingQuery(handler HandlerFunc) HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) error {
		if r.URL.RawQuery == "" || !strings.Contains(r.Header.Get("Accept"), "text/html") {
			return handler(w, r)
		}
		w.Header().Set("Location", "./")
		w.WriteHeader(http.StatusFound)
		return nil
	}
}

func checkQuery(parameters []Parameter, raw string) error {
	query, err := url.ParseQuery(raw)
	if err != nil {
		return Errorf(http.StatusBadRequest, "the query %.200q is malformed: %w", raw, err)
	}
	for _, p := range parameters {
		values := query[p.Name]
		if len(values) > 1 && !p.Repeats {
			return BadParameter(p.Name, errors.New("it is given more than once"))
		}
		if slices.Contains(values, "") && p.Name != pageToken {
			return BadParameter(p.Name, errors.New("it is empty: give it a value, or leave it out"))
		}
		delete(query, p.Name)
	}
	if len(query) == 0 {
		return nil
	}
	return Errorf(http.StatusBadRequest, "Unknown parameter detected: %.60q; this route takes %s",
		slices.Sorted(maps.Keys(query))[0], listNames(parameters))
}

func listNames(parameters []Parameter) string {
	if len(parameters) == 0 {
		return "none"
	}
	names := make([]string, len(parameters))
	for i, p := range parameters {
		names[i] = p.Name
	}
	return strings.Join(names, ", ")
}

// NoBody refuses a request that has something in its body, where the handler would overlook it.
func NoBody(handler HandlerFunc) HandlerFunc {
	const quoted = 60
	return func(w http.ResponseWriter, r *http.Request) error {
		body, err := io.ReadAll(io.LimitReader(r.Body, quoted))
		if err != nil {
			return Errorf(http.StatusBadRequest, "reading the request: %w", err)
		}
		switch string(bytes.TrimSpace(body)) {
		case "", "null", "{}": // What SDKs send for nothing.
			if len(body) < quoted {
				return handler(w, r)
			}
		}
		return Errorf(http.StatusBadRequest, "this route takes no body, and got %q: parameters go in the URL", body)
	}
}

package transit

import (
	"bytes"
	"context"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/allot-ledger/allot/internal/base/textfile"
)

const (
	// MaxAnswerBytes is several times the answer to a full batch.
	MaxAnswerBytes = 4 << 20
	maxQuoteRunes  = 300
	// attempts is how often a Vault that is busy, or changing its leader, is asked. Every request can be repeated.
	attempts   = 3
	retryPause = time.Second
)

var errNotFound = errors.New("no such key, or no transit engine at that mount")

// call makes a request, and returns the "data" of its answer.
func call[Data any](ctx context.Context, v *vault, method, path string, body []byte) (Data, error) {
	var answer struct {
		Data   Data     `json:"data"`
		Errors []string `json:"errors"`
	}
	status, text, err := v.send(ctx, method, path, body)
	for tried := 1; err == nil && isPassing(status) && tried < attempts; tried++ {
		select {
		case <-time.After(retryPause):
			status, text, err = v.send(ctx, method, path, body)
		case <-ctx.Done():
			err = context.Cause(ctx)
		}
	}
	if err != nil || status == http.StatusNoContent {
		return answer.Data, err
	}
	isJSON := json.Unmarshal(text, &answer) == nil
	switch {
	case status == http.StatusOK && isJSON:
		return answer.Data, nil
	case status == http.StatusOK:
		err = errors.New("the answer is not that of a transit engine")
	case status == http.StatusNotFound:
		err = errNotFound
	case status == http.StatusForbidden && v.token == "":
		err = errors.New("there is no token: set VAULT_TOKEN, or run `vault login`")
	case status == http.StatusForbidden:
		err = errors.New("permission denied: the token is wrong or has expired, or its policy lacks that path")
	case status/100 == 3:
		err = errors.New("it redirects, and the token is sent nowhere else: set VAULT_ADDR to the active server")
	case len(answer.Errors) > 0:
		err = errors.New(v.quote(strings.Join(answer.Errors, "; ")))
	case isJSON && bytes.Contains(text, []byte(`"batch_results"`)):
		return answer.Data, nil // Each result has its own error.
	default:
		err = fmt.Errorf("HTTP status %d", status)
	}
	return answer.Data, fmt.Errorf("%s in Vault at %s: %w", path, v.address.Host, err)
}

func isPassing(status int) bool {
	return status == http.StatusTooManyRequests || status == http.StatusPreconditionFailed ||
		status == http.StatusBadGateway || status == http.StatusServiceUnavailable
}

func (v *vault) send(ctx context.Context, method, path string, body []byte) (status int, text []byte, err error) {
	request, err := http.NewRequestWithContext(ctx, method, v.address.JoinPath("v1", path).String(),
		bytes.NewReader(body))
	if err != nil {
		return 0, nil, err
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("X-Vault-Request", "true") // Vault's proxy can demand it.
	if v.token != "" {
		request.Header.Set("X-Vault-Token", v.token)
	}
	if v.namespace != "" {
		request.Header.Set("X-Vault-Namespace", v.namespace)
	}
	reply, err := v.web.Do(request)
	if err == nil {
		defer reply.Body.Close()
		text, err = io.ReadAll(io.LimitReader(reply.Body, MaxAnswerBytes+1))
	}
	switch {
	case ctx.Err() != nil:
		return 0, nil, context.Cause(ctx)
	case err != nil:
		return 0, nil, v.unreachable(err)
	case len(text) > MaxAnswerBytes:
		return 0, nil, fmt.Errorf("the answer of Vault at %s is over %d bytes", v.address.Host, MaxAnswerBytes)
	}
	return reply.StatusCode, text, nil
}

func (v *vault) unreachable(err error) error {
	hint := ""
	if _, unknown := errors.AsType[x509.UnknownAuthorityError](err); unknown {
		hint = "; name its CA's file in VAULT_CACERT"
	}
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		err = wrapped.Err
	}
	return fmt.Errorf("no answer from Vault at %s: %s%s", v.address.Host, v.quote(err.Error()), hint)
}

// quote makes a server's words fit to show. A proxy's error may repeat the request, and with it the token.
func (v *vault) quote(text string) string {
	if v.token != "" {
		text = strings.ReplaceAll(text, v.token, "(the token)")
	}
	return textfile.Printable(fmt.Sprintf("%.*s", maxQuoteRunes, strings.Join(strings.Fields(text), " ")))
}

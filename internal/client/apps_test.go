package client

import (
	"net/http"
	"net/http/httptest"
	"testing"
)

func TestOnlyADeveloperNodeIsSentAContractsFile(t *testing.T) {
	for _, status := range []int{http.StatusBadRequest, http.StatusNotFound, http.StatusForbidden} {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.ContentLength != 0 {
				t.Errorf("a node that answers %d is sent a %s with a body", status, r.Method)
			}
			w.WriteHeader(status)
		}))
		defer server.Close()
		node, err := NewNode(server.URL, "")
		if err == nil {
			err = node.GiveSpec(t.Context(), 1001, []byte("{}"))
		}
		if err != nil {
			t.Errorf("with %d: %v", status, err)
		}
	}
}

package api_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/allot-ledger/allot/internal/chain/api"
)

func routes(name, ref string) []byte {
	return fmt.Appendf(nil, `{"openapi": "3.0.3", "info": {"title": "t", "version": "1"}, "paths": {},
		"components": {"schemas": {%q: {"type": "array", "items": {"$ref": %q}}}}}`, name, ref)
}

func TestADocumentGetsTheSchemasThatItUses(t *testing.T) {
	text, err := api.Document(routes("Mine", "../plain.json#/components/schemas/Holding"))
	if err != nil {
		t.Fatal(err)
	}
	doc, err := openapi3.NewLoader().LoadFromData(text) // It follows no reference to another file.
	if err != nil {
		t.Fatal(err)
	}
	got := slices.Sorted(maps.Keys(doc.Components.Schemas))
	if want := []string{"AssetID", "Holding", "Mine", "Round", "Units"}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if strings.Contains(string(text), `"x-`) {
		t.Errorf("hints to our generator are left in %s", text)
	}
}

func TestAFaultyDocumentIsRefused(t *testing.T) {
	for want, text := range map[string][]byte{
		"there is no schema Pear":         routes("Mine", "plain.json#/components/schemas/Pear"),
		"schema Holding is defined twice": routes("Holding", "plain.json#/components/schemas/Holding"),
		"the document has no":             []byte("{}"),
	} {
		if _, err := api.Document(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

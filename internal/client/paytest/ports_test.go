package paytest

import "testing"

// By chance alone, 600 ports of 10,000 would repeat one in all but one run of sixty million.
func TestNoPortIsGivenTwiceWhileItsTestRuns(t *testing.T) {
	given := map[string]bool{}
	for range 600 {
		host := FreeHost(t)
		if given[host] {
			t.Fatalf("%s was given twice", host)
		}
		given[host] = true
	}
}

package cluster

import (
	"fmt"
	"testing"
)

// Of two members, each is needed through the look-back. Of four, one is not.
func TestAMemberIsReplacedAmidFaults(t *testing.T) {
	for _, stakes := range [][]int{{1, 1}, {1, 1, 1, 1}} {
		t.Run(fmt.Sprint(len(stakes)), func(t *testing.T) {
			s := directed(stakes, (*cluster).visit)
			s.Opening = Turnover
			r := mustRun(t, s)
			requireEvents(t, r, r.Turnovers == 1 && r.PowerCuts > 0 && r.Partitions > 0 && r.Joins == 1)
		})
	}
}

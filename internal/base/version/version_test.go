package version

import (
	"runtime/debug"
	"testing"
)

func TestEachWayToBuildNamesTheCommit(t *testing.T) {
	const pseudo = "v0.0.0-20260102030405-0123456789ab"
	clone := []debug.BuildSetting{{Key: "vcs.revision", Value: "abc"}}
	for _, c := range []struct {
		build                 debug.BuildInfo
		flags                 [2]string
		wantVersion, wantHash string
	}{
		{debug.BuildInfo{Main: debug.Module{Version: "(devel)"}}, [2]string{}, "devel", "unknown"},
		{debug.BuildInfo{Main: debug.Module{Version: pseudo}}, [2]string{}, pseudo, "0123456789ab"},
		{debug.BuildInfo{Main: debug.Module{Version: pseudo}, Settings: clone}, [2]string{}, pseudo, "abc"},
		{debug.BuildInfo{Settings: clone}, [2]string{"v1.2.3", "def"}, "v1.2.3", "def"},
	} {
		if got := describe(&c.build, c.flags[0], c.flags[1]); got.Version != c.wantVersion || got.Commit != c.wantHash {
			t.Errorf("got %v, want %s at %s", got, c.wantVersion, c.wantHash)
		}
	}
	if major, minor, patch := (Info{Version: "v1.2.3-rc1"}).Numbers(); [3]int{major, minor, patch} != [3]int{1, 2, 3} {
		t.Errorf("got %d.%d.%d", major, minor, patch)
	}
}

// Package version names the build.
package version

import (
	"fmt"
	"regexp"
	"runtime"
	"runtime/debug"
	"sync"
)

// A release script sets these with -ldflags "-X github.com/allot-ledger/allot/internal/base/version.version=v1.2.3".
var version, commit string

// Info describes the running binary.
type Info struct {
	Version string `json:"version"`
	// Commit is "unknown" for a build made outside version control.
	Commit   string `json:"commit"`
	Modified bool   `json:"modified"`
	Go       string `json:"go"`
	Platform string `json:"platform"`
}

// Get returns the running binary's Info.
var Get = sync.OnceValue(func() Info {
	build, ok := debug.ReadBuildInfo()
	if !ok {
		build = new(debug.BuildInfo)
	}
	return describe(build, version, commit)
})

// pseudoVersion finds the commit after `go install …@main`, which records no other trace of it.
var pseudoVersion = regexp.MustCompile(`\d{14}-([0-9a-f]{12})`)

func describe(build *debug.BuildInfo, version, commit string) Info {
	info := Info{
		Version:  "devel",
		Commit:   "unknown",
		Go:       runtime.Version(),
		Platform: runtime.GOOS + "/" + runtime.GOARCH,
	}
	if v := build.Main.Version; v != "" && v != "(devel)" {
		info.Version = v
	}
	if match := pseudoVersion.FindStringSubmatch(info.Version); match != nil {
		info.Commit = match[1]
	}
	for _, setting := range build.Settings {
		switch setting.Key {
		case "vcs.revision":
			info.Commit = setting.Value
		case "vcs.modified":
			info.Modified = setting.Value == "true"
		}
	}
	if version != "" {
		info.Version = version
	}
	if commit != "" {
		info.Commit = commit
	}
	return info
}

// Numbers returns the parts of a semantic version, or zeros for any other.
func (i Info) Numbers() (major, minor, patch int) {
	if _, err := fmt.Sscanf(i.Version, "v%d.%d.%d", &major, &minor, &patch); err != nil {
		return 0, 0, 0
	}
	return major, minor, patch
}

func (i Info) String() string {
	commit := i.Commit
	if i.Modified {
		commit += " with local changes"
	}
	return fmt.Sprintf("allot %s (commit %s, %s, %s)", i.Version, commit, i.Go, i.Platform)
}

package statement

import (
	"errors"
	"fmt"
	"strings"
	"time"
	_ "time/tzdata" // A container or a Windows machine may have no zones of its own.
)

// LoadZone returns a time zone by its IANA name, such as Europe/Berlin or UTC.
func LoadZone(name string) (*time.Location, error) {
	zone, err := time.LoadLocation(name)
	// The library also takes names that mean another zone on another machine.
	if err != nil || name == "" || strings.EqualFold(name, "local") || name == "localtime" {
		return nil, fmt.Errorf("%.60q is not the name of a time zone, such as Europe/Berlin, America/New_York or UTC",
			name)
	}
	return zone, nil
}

// Period is a span of time. From is its first instant, and To the one after its last. A nil one leaves that end open.
type Period struct{ From, To *time.Time }

// Days returns the period from the start of one day to the end of another, in a zone.
// Each is written as 2027-01-31, or is empty to leave that end open.
func Days(first, last string, zone *time.Location) (p Period, _ error) {
	firstDay, firstErr := parseDay("first", first)
	lastDay, lastErr := parseDay("last", last)
	if err := errors.Join(firstErr, lastErr); err != nil {
		return p, err
	}
	if firstDay != nil && lastDay != nil && lastDay.Before(*firstDay) {
		return p, fmt.Errorf("the last day, %s, is before the first, %s", last, first)
	}
	if firstDay != nil {
		p.From = new(startOf(*firstDay, zone))
	}
	if lastDay != nil {
		p.To = new(startOf(lastDay.AddDate(0, 0, 1), zone))
	}
	return p, nil
}

// The years that a day may be in. RFC 3339 must be able to write its ends.
const firstYear, lastYear = 1970, 9998

// parseDay returns the day's midnight in UTC, or nil for an empty text.
func parseDay(which, text string) (*time.Time, error) {
	if text == "" {
		return nil, nil
	}
	day, err := time.Parse(time.DateOnly, text)
	if err != nil {
		return nil, fmt.Errorf("the %s day, %.40q, is not a date of the calendar written as 2027-01-31", which, text)
	}
	if day.Year() < firstYear || day.Year() > lastYear {
		return nil, fmt.Errorf("the %s day, %s, is not in the years %d to %d", which, text, firstYear, lastYear)
	}
	return &day, nil
}

// startOf returns the first instant at which a zone's clocks have reached a day.
// time.Date will not do: where midnight is skipped or comes twice, it may choose either side.
func startOf(day time.Time, zone *time.Location) time.Time {
	// No zone is a whole day ahead of UTC, and since 1970 every offset and change has been in whole steps.
	const step = 30 * time.Second
	for t := day.Add(-24 * time.Hour).In(zone); ; t = t.Add(step) {
		if _, offset := t.Zone(); t.Unix()+int64(offset) >= day.Unix() {
			return t
		}
	}
}

package apitest

import (
	"fmt"
	"maps"
	"slices"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/allot-ledger/allot/internal/serve/web"
)

// devTag marks the routes that only a node in developer mode has, on a router of their own.
const devTag = "developer mode"

// Operation is a route as its document has it.
type Operation struct {
	*openapi3.Operation
	Method, Path string
}

// IsDev reports whether only a node in developer mode has the route.
func (o Operation) IsDev() bool { return slices.Contains(o.Tags, devTag) }

// In returns the parameters of the path or of the query.
func (o Operation) In(place string) (parameters []*openapi3.Parameter) {
	for _, p := range o.Parameters {
		if p.Value.In == place {
			parameters = append(parameters, p.Value)
		}
	}
	return parameters
}

// Operations returns those of the router's document, in order.
func (c Client) Operations() (all []Operation) {
	for _, path := range slices.Sorted(maps.Keys(c.doc.Paths.Map())) {
		operations := c.doc.Paths.Value(path).Operations()
		for _, method := range slices.Sorted(maps.Keys(operations)) {
			all = append(all, Operation{Operation: operations[method], Method: method, Path: path})
		}
	}
	return all
}

// Access returns who may call the route, on a network that is open to all and with an explorer that is not.
func (o Operation) Access() web.Access {
	if o.Security == nil {
		return web.User
	}
	schemes := map[string]web.Access{"adminToken": web.Admin, "sendToken": web.Send, "session": web.SignedIn}
	for _, requirement := range *o.Security {
		for scheme := range requirement {
			if access, found := schemes[scheme]; found {
				return access
			}
		}
	}
	return web.SameOrigin
}

func (o Operation) route() web.Route {
	route := web.Route{Method: o.Method, Path: o.Path, Access: o.Access()}
	for _, p := range o.In(openapi3.ParameterInQuery) {
		isList := p.Schema.Value.Type.Is(openapi3.TypeArray)
		route.Parameters = append(route.Parameters, web.Parameter{Name: p.Name, Repeats: isList})
	}
	return route
}

// spell returns the same text for routes that are the same to a client.
func spell(route web.Route) string {
	var parameters []string
	for _, p := range route.Parameters {
		parameters = append(parameters, fmt.Sprintf("%+v", p))
	}
	slices.Sort(parameters)
	access := min(route.Access, web.SameOrigin)
	return fmt.Sprintf("%s %s with access %d and %v", route.Method, documented(route.Path), access, parameters)
}

// CheckRoutes fails the test unless the router and its document have the same routes, with the same access and
// parameters. Those of developer mode count only if their own router's are given.
func (c Client) CheckRoutes(dev ...web.Route) {
	c.t.Helper()
	var routes, described []string
	for _, route := range slices.Concat(c.Router.Routes(), dev) {
		routes = append(routes, spell(route))
	}
	for _, o := range c.Operations() {
		if !o.IsDev() || dev != nil {
			described = append(described, spell(o.route()))
		}
	}
	for _, route := range described {
		if !slices.Contains(routes, route) {
			c.t.Errorf("the document has %s, but the router does not", route)
		}
	}
	for _, route := range routes {
		if !slices.Contains(described, route) {
			c.t.Errorf("the router has %s, but the document does not", route)
		}
	}
}

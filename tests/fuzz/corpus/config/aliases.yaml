%YAML 1.1
---
a: &a [x, x, x, x]
b: &b [*a, *a, *a, *a]
c: [*b, *b, !!str 1, {? k : *c}]
...

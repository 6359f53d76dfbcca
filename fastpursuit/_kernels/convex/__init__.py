"""The lasso's verbs: its optimality conditions, its penalty's course, and two ways to descend."""

from cloud_radar_ros.allocation import Problem, allocate


def test_a_previous_plan_for_other_targets_never_reaches_a_method(monkeypatch):
    seen, problem = [], Problem([[[1.0]]], 10, [[[100]]], [[100]])
    other = allocate(Problem([[[1.0], [2.0]]], 10, [[[100]]], [[100]]))
    plan = allocate(problem)

    def spy(_, previous, **limits):
        seen.append(previous)
        return plan

    monkeypatch.setattr("cloud_radar_ros.allocation.registry.find_allocator", lambda _: spy)
    for previous in (other, plan):
        allocate(problem, previous=previous)
    assert seen == [None, plan]

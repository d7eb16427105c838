from cobre_pipeline.case.problems import Problem, Problems, Subject, numbered, some


def test_a_long_list_is_cut_short():
    assert some("abc") == "a, b, c"
    assert some(range(1204)) == "0, 1, 2 and 1,201 more"
    assert some("abc", shown=2, separator="\n") == "a\nb\nand 1 more"
    assert (numbered("bus", [4]), numbered("bus", [4, 5], "buses")) == ("bus 4", "buses 4, 5")


def test_a_problem_keeps_its_subject_beside_its_text():
    problems, plant, missing = Problems(), Subject("hydro", 4, "Três\nMarias", "unit group 2"), Subject("bus", 9)
    problems.error("file", plant, "field", "message", "fix")
    problems.unknown_id("file", plant, "bus_id", missing, "fix")
    first, second = problems.errors
    assert first == Problem("file", "hydro 4 (Três Marias), unit group 2", "field", "message", "fix")
    assert [(first.kind, first.subject), (second.kind, second.subject)] == [("other", plant), ("unknown_id", missing)]

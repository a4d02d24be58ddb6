function theirs = rsbf_cvx_outside(name)
% A keyword or a set is ours only inside a block. Outside one, this gives the user's function of that name.
global rsbf_tape
theirs = [];
if isempty(rsbf_tape) || ~rsbf_tape.open
    theirs = rsbf_cvx('shadowed', name);
end
end

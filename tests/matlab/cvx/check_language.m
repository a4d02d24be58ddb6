function check_language()
% What a block leaves behind, its errors, and the commands.
rsbf_cvx on
rand('state', 1); randn('state', 1); expected = [rand() randn()];
rand('state', 1); randn('state', 1);
assert(abs(easy() - 1) < 1e-6 && isequal([rand() randn()], expected));

for class_of = {@single, @int32, @sparse, @logical}
    assert(abs(with_constants(class_of{1}) - 2) < 1e-6, func2str(class_of{1}));
end

refusals = {
    @concave_objective, 'minimize in .*concave_objective, line \d+: the block is not convex'
    @log_of_a_square, 'log in .*log_of_a_square, line \d+: the block is not convex'
    @bilinear, 'mtimes \(\*\) in .*bilinear, line \d+: .*neither convex nor concave'
    @convex_equality, 'eq \(==\) in .*convex_equality, line \d+: the block is not convex'
    @complex_objective, 'maximize in .*complex_objective, line \d+: it needs a real value'
    @cube, 'mpower \(\^\) in .*cube, line \d+: the power 3'
    @integers, 'variable in .*integers, line \d+: .*integer'
    @lacking, 'berhu in .*lacking, line \d+: rsbf_cvx does not support it'
    @mismatch, 'plus in .*mismatch, line \d+: '
    @beyond, 'indexing in .*beyond, line \d+: '
    @branch, 'logical in .*branch, line \d+: '
    @nested, 'in .*nested, line \d+: .*block'
    @not_a_number, 'in .*not_a_number, line \d+: it is given NaN'
    @scalar_under_sdp, 'ge \(>=\) in .*scalar_under_sdp, line \d+: under sdp'
    @stale, 'plus \(\+\) in .*stale, line \d+: it is given an expression of another block'
    @with_a_struct, 'le \(<=\) in .*with_a_struct, line \d+: it cannot take a struct'
    @with_braces, 'indexing in .*with_braces, line \d+: an expression takes only round brackets'
    @cvx_end, 'no block is open'};
for i = 1:size(refusals, 1)
    said = '';
    try
        refusals{i, 1}();
    catch problem
        said = problem.message;
    end
    assert(~isempty(regexp(said, refusals{i, 2}, 'once')), '%s: %s', func2str(refusals{i, 1}), said);
    assert(abs(easy() - 1) < 1e-6);
end

for command = {'cvx_solver mosek', 'cvx_save_prefs', 'cvx_precision best', 'cvx_expert true', 'cvx_clear', ...
        'cvx_solver_settings(''eps'', 1)', 'cvx_setup', 'cvx_startup', 'cvx_quiet(true)'}
    eval(command{1});
end
assert(isempty(evalc('plain();')));
cvx_quiet(false);
assert(~isempty(strfind(evalc('plain();'), 'Status: Solved')));
disp('all checked');
end

function value = easy()
cvx_begin Quiet
variable x
minimize(square(x - 2) + 1)
cvx_end
assert(isa(x, 'double') && ischar(cvx_status) && isrow(cvx_status));
value = cvx_optval;
end

function value = plain()
cvx_begin
variable x
maximize x
x <= 1
cvx_end
value = x;
end

function value = with_constants(class_of)
cvx_begin quiet
variable X(2, 2) symmetric
minimize(trace(class_of(eye(2)) * X))
X - class_of(eye(2)) == semidefinite(int32(2));
X(1, 1) >= class_of(1);
cvx_end
value = cvx_optval;
end

function stale()
cvx_begin quiet
variable old
cvx_begin quiet
variable x
minimize(abs(x + old))
cvx_end
end

function with_a_struct()
cvx_begin quiet
variable x
x <= struct();
cvx_end
end

function with_braces()
cvx_begin quiet
variable x(2)
minimize(x{1})
cvx_end
end

function concave_objective()
cvx_begin quiet
variable x
minimize(sqrt(x))
cvx_end
end

function log_of_a_square()
cvx_begin quiet
variable x
maximize(log(1 + square(x)))
cvx_end
end

function bilinear()
cvx_begin quiet
variables x y
minimize(x * y)
cvx_end
end

function convex_equality()
cvx_begin quiet
variable x(2) complex
abs(x) == 1;
cvx_end
end

function complex_objective()
cvx_begin quiet
variable V(2, 2) hermitian semidefinite
maximize(trace([1 1e-3; 0 1] * V))
cvx_end
end

function cube()
cvx_begin quiet
variable x
minimize(x^3)
cvx_end
end

function integers()
cvx_begin quiet
variable x integer
cvx_end
end

function lacking()
cvx_begin quiet
variable x
minimize(berhu(x))
cvx_end
end

function mismatch()
cvx_begin quiet
variable x(3)
minimize(norm(x + [1; 2]))
cvx_end
end

function beyond()
cvx_begin quiet
variable x(3)
x(4) == 0;
cvx_end
end

function branch()
cvx_begin quiet
variable x
if x > 0, minimize(x); end
cvx_end
end

function nested()
cvx_begin quiet
variable x
minimize(x + easy())
cvx_end
end

function not_a_number()
cvx_begin quiet
variable x
minimize(abs(x - NaN))
cvx_end
end

function scalar_under_sdp()
cvx_begin sdp quiet
variable X(2, 2) symmetric
X >= 1;
cvx_end
end

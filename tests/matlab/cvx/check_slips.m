function check_slips()
% Blocks that Octave, or a careless reading, would take otherwise than CVX does in MATLAB. The values are by hand.
rsbf_cvx on
optima = {
    @whole_numbers, 19900 / 280
    @whole_powers, 1024
    @large_whole_numbers, 0.1
    @complex_toeplitz, 1
    @capitals, 4
    @spaced_sizes, 6
    @class_test, sqrt(2)
    @questions_in_a_long_block, 40
    @numbers_as_an_expression, 3
    @by_precision, 1};
for i = 1:size(optima, 1)
    lastwarn('');
    value = optima{i, 1}();
    assert(isempty(lastwarn()));
    assert(abs(value / optima{i, 2} - 1) < 1e-6, '%s gives %.9g', func2str(optima{i, 1}), value);
end

said = {
    'variable q(2); minimize(norm(q - 1)); q(1) = 0;', 'q was overwritten or cleared; did you write = for =='
    'variable q(2); minimize(norm(q - 1)); q = 2 * q;', 'q was overwritten'
    'variable q(2); minimize(norm(q - 1)); clear q', 'q was overwritten or cleared'
    'variable q(2); variables p q', 'q is declared twice'
    'dual variable y; variable q; y : q >= 0; y : q <= 1;', 'its dual variable is already in use'
    'variable q; square(q) >= abs(q);', '\{convex\} >= \{convex\}.*tangent'
    'variables p q; minimize(p / q)', '\{real affine\} / \{real affine\}.*inv_pos and quad_over_lin'
    'variable W(2, 2) symmetric; maximize(det(W))', 'log_det'
    'variable W(2, 2) symmetric; minimize(trace(inv(W)))', 'trace_inv'
    'variable W(2, 2); minimize(trace(W'' * W))', 'norm\(W, ''fro''\)'
    'variable q; double(q)', 'expression' % MATLAB calls it for y = zeros(3, 1); y(1) = q
    'variable q(3); q + ones(1, 3) >= 0;', 'is a transpose missing'
    'variable W(2, 2) hermitian; minimize(trace(W)); [W, W(:, 1); W(:, 1).'', 1] >= 0;', 'not Hermitian'
    'variable W(2, 2); maximize(log_det(W + [0 1; 0 0])); abs(W(:)) <= 1;', 'log_det.*not Hermitian'
    'variable q; minimize(q); q > 0;', 'strict'
    '', 'the block is empty'};
for i = 1:size(said, 1)
    message = complaint(said{i, 1});
    assert(~isempty(regexp(message, said{i, 2}, 'once')), '%s: %s', said{i, 1}, message);
    assert(~isempty(regexp(message, 'complaint, line \d+', 'once')), '%s: %s', said{i, 1}, message);
end
assert(isempty(complaint('variable gamma(2); minimize(norm(gamma))')) == (exist('OCTAVE_VERSION', 'builtin') > 0));
disp('all checked');
end

function message = complaint(lines)
% The error, or else the warning.
lastwarn('');
try
    cvx_begin sdp quiet
    eval(lines);
    cvx_end
    message = lastwarn();
catch problem
    message = problem.message;
end
end

function cvx_optval = whole_numbers()
cvx_begin quiet
variable x(2)
minimize(quad_form(x, [200 10; 10 100]))
sum(x) == 1;
cvx_end
end

function cvx_optval = whole_powers()
cvx_begin quiet
variable x
minimize(2 ^ x)
x >= 10;
cvx_end
end

function cvx_optval = large_whole_numbers()
cvx_begin quiet
variable z complex
minimize(real(z) - 20000001 + imag(z))
z == 20000001 + 0.1i;
cvx_end
end

function cvx_optval = complex_toeplitz()
% The atomic norm of one tone.
tone = exp(0.7i * (0:5).');
cvx_begin sdp quiet
variable u(6) complex
variable t
minimize((real(u(1)) + t) / 2)
[toeplitz(u), tone; tone', t] >= 0;
cvx_end
end

function cvx_optval = capitals()
cvx_begin SDP Quiet
variable V(4, 4) Hermitian SemiDefinite
maximize(real(trace(V)))
diag(V) == 1;
cvx_end
end

function cvx_optval = spaced_sizes()
cvx_begin quiet
variable Y(3 2)
minimize(sum(Y(:)))
Y >= 1;
cvx_end
end

function cvx_optval = class_test()
cvx_begin quiet
variable w(2)
maximize(sum(w))
w <= 10;
if isa(w, 'cvx') && ~isa(w, 'double') && isreal(w) && cvx_isaffine(w)
    norm(w) <= 1;
end
cvx_end
end

function cvx_optval = questions_in_a_long_block()
cvx_begin quiet
variable t(40)
variable z(2) complex
total = 0;
for k = 1:40
    total = total + t(k);
    t(k) + real(z(1)) >= 1;
    none = t([]);
    mixed = [0; k + cvx(0); square(t(k)); z(2)];
    assert(isreal(mixed(1:3)) && ~isreal(mixed) && isreal(none) && cvx_isaffine(total));
    assert(cvx_isconvex(mixed(3)) && ~cvx_isconcave(2 * mixed(3)) && cvx_isconstant(mixed(1:2)));
    assert(isequaln(cvx_value(mixed(1:3)), [0; k; NaN]) && cvx_isaffine(trace(semidefinite(2))));
end
z == 0;
minimize(total)
cvx_end
end

function cvx_optval = numbers_as_an_expression()
cvx_begin quiet
variable x
y = cvx(zeros(3, 1));
y(2) = x + 1;
minimize(sum(y))
x >= 2;
cvx_end
end

function cvx_optval = by_precision()
cvx_precision high
cvx_begin quiet
variable x
minimize(abs(x - 2) + 1)
cvx_end
assert(isequal(cvx_precision(), eps() .^ [3/4 3/4 3/8]) && cvx_slvtol < 1e-6 && abs(cvx_optbnd - 1) < 1e-6);
cvx_precision default
end

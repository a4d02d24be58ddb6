function check_path(installed)
% We stay on whatever a script does with the CVX in the folder `installed`, and leave users' own names to them.
own = fullfile(tempdir(), 'own');
mkdir(own);
for name = {'square', 'minimize', 'simplex', 'lorentz', 'exponential'}
    id = fopen(fullfile(own, [name{1} '.m']), 'w');
    fprintf(id, 'function y = %s(x)\ny = x + 100;\nend\n', name{1});
    fclose(id);
end
assert(strcmp(rsbf_cvx(), 'off') && ~exist('cvx_begin', 'file'));
addpath(own);
rsbf_cvx on
assert(isequal([square(1), minimize(2), simplex(3), lorentz(4), exponential(5)], 101:105));
assert(sum_square_abs([3i 4]) == 25);
for step = {'', 'run(fullfile(installed, ''cvx_startup.m''))', 'cvx_setup', 'cd(installed); cvx_setup; cd(tempdir())', ...
        'delete(fullfile(own, ''simplex.m'')); cd(own)'}
    eval(step{1});
    assert(strcmp(rsbf_cvx(), 'on'));
    assert(abs(solved() - 0.5) < 1e-6, step{1});
end
assert(isempty(strfind(fileread(fullfile(tempdir(), 'saved_path.m')), '_rsbf_cvx')));
rsbf_cvx off
assert(strcmp(rsbf_cvx(), 'off') && ~isempty(strfind(which('cvx_end'), 'commands')));
disp('all checked');
end

function cvx_optval = solved()
cvx_begin
variable x(2)
y = cvx(zeros(2, 1));
y(:) = x .^ 2;
minimize(sum(y))
x == simplex(2);
cvx_end
end
